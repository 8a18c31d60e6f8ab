package io.llqgateway.internal.server.push;

import io.llqgateway.internal.answers.feed.AnswerSet;
import io.llqgateway.internal.answers.feed.FeedHandle;
import io.llqgateway.internal.answers.feed.FeedListener;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.server.fanout.FanOutPass;
import io.llqgateway.internal.server.fanout.SubscriberGroup;
import io.llqgateway.internal.server.fanout.SubscriberList;
import io.llqgateway.internal.server.fanout.SubscriberStatus;
import io.llqgateway.internal.source.SourceOutage;
import java.time.Duration;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** One loop's Push subscriptions to one question, and the feed that they follow. */
final class PushSubscribers implements FeedListener, SubscriberGroup {
  /** How long a SUBSCRIBE waits for the feed's first answers. */
  private static final Duration FIRST_ANSWERS_TIMEOUT = Duration.ofSeconds(5);

  /**
   * How long a feed may be stale before fresh-only subscriptions end, so that a short outage makes
   * no downstream gateway change its source.
   */
  private static final Duration STALE_GRACE = Duration.ofSeconds(5);

  private static final int SLICE = 256;
  private static final int MAX_SHARED_UPDATES = 16;

  final Question question;

  private final PushServer server;
  private final FeedHandle feed;
  private final SubscriberList<PushSubscription> subscriptions = new SubscriberList<>();
  private final FanOutPass<PushSubscription> pass;
  private Cancellable firstAnswersTimer;
  private @Nullable AnswerSet current;
  private @Nullable IdentityHashMap<RecordSet, PushUpdate> updates;
  private long repeatPeriodNanos;
  private boolean unavailable;
  private boolean declined;
  private Cancellable graceTimer = Cancellable.NONE;
  private boolean stale;
  private boolean graceOver;

  PushSubscribers(PushServer server, Question question) {
    this.server = server;
    this.question = question;
    pass = new FanOutPass<>(subscriptions, server.loop, server.meters);
    firstAnswersTimer = server.loop.schedule(FIRST_ANSWERS_TIMEOUT, this::refuseWaiting);
    feed = server.feeds.follow(question, server.loop, this);
  }

  /** Null until the feed has first answered. */
  @Nullable RecordSet records() {
    return current == null ? null : current.records();
  }

  /** The time between {@link RepeatedAdds} of the current set. */
  long repeatPeriodNanos() {
    if (repeatPeriodNanos == 0) {
      repeatPeriodNanos = RepeatedAdds.periodNanos(Objects.requireNonNull(records()));
    }
    return repeatPeriodNanos;
  }

  /**
   * Whether a subscription that is not yet accepted must be refused: the first answers failed to
   * arrive, or it is fresh-only and the feed has been stale too long.
   *
   * @param waitsOutOutages refuse only if upstream has declined, when polling may still work
   */
  boolean isUnavailable(boolean freshOnly, boolean waitsOutOutages) {
    return (current == null && (waitsOutOutages ? declined : unavailable))
        || (freshOnly && graceOver);
  }

  @Override
  public int size() {
    return subscriptions.size();
  }

  @Override
  public IpEndpoint client(int slot) {
    return subscriptions.get(slot).table.client();
  }

  @Override
  public SubscriberStatus status(int slot) {
    RecordSet cursor = subscriptions.get(slot).cursor;
    return new SubscriberStatus(
        client(slot),
        question,
        "push",
        "TLS",
        SubscriberStatus.State.of(current != null, cursor.equals(records())),
        cursor.size());
  }

  boolean isStale() {
    return stale;
  }

  void add(PushSubscription subscription) {

    subscriptions.add(subscription);
    feed.setSubscribers(subscriptions.size());
  }

  void remove(PushSubscription subscription) {
    subscriptions.remove(subscription);
    feed.setSubscribers(subscriptions.size());
    if (subscriptions.size() == 0) {
      firstAnswersTimer.cancel();
      graceTimer.cancel();
      feed.close();
      server.forget(question);
    }
  }

  /** The update from {@code cursor} to the current set, encoded once for each cursor. */
  PushUpdate updateFrom(RecordSet cursor) {
    PushUpdate update = updates == null ? null : updates.get(cursor);
    if (update == null) {
      update =
          PushUpdate.between(
              cursor, Objects.requireNonNull(records()), server.gateway.rejections());
      // Outside a pass, an entry would keep an old set alive that no budget counts.
      if (subscriptions.size() > 1 && (pass.isRunning() || cursor.isEmpty())) {
        if (updates == null || updates.size() == MAX_SHARED_UPDATES) {
          updates = new IdentityHashMap<>(2);
        }
        updates.put(cursor, update);
      }
    }
    return update;
  }

  @Override
  public void changed(AnswerSet answers) {

    current = answers;
    updates = null;
    repeatPeriodNanos = 0;
    firstAnswersTimer.cancel();
    firstAnswersTimer = Cancellable.NONE;
    if (pass.changed(answers.createdNanos())) {
      sendSlice();
    }
  }

  private void sendSlice() {
    pass.visit(
        SLICE,
        subscription -> {
          subscription.table.catchUp(subscription);
          return true;
        });
    if (pass.isRunning()) {
      server.loop.schedule(0, this::sendSlice);
    } else {
      updates = null;
    }
  }

  @Override
  public void unavailable(SourceOutage outage) {
    declined = outage.kind() != SourceOutage.Kind.UNREACHABLE;
    refuseWaiting();
  }

  @Override
  public void stale(long sinceNanos) {
    stale = true;
    long left = sinceNanos + STALE_GRACE.toNanos() - server.loop.nowNanos();
    graceTimer = server.loop.schedule(Math.max(0, left), this::endFreshOnly);
  }

  private void endFreshOnly() {
    graceOver = true;
    freshOnly().forEach(each -> each.table.end(each, RejectionReason.UPSTREAM_UNAVAILABLE));
  }

  @Override
  public void fresh() {
    stale = false;
    graceOver = false;
    graceTimer.cancel();
    freshOnly().forEach(each -> each.table.catchUp(each));
  }

  private List<PushSubscription> freshOnly() {
    return subscriptions.stream().filter(each -> each.freshOnly).toList();
  }

  private void refuseWaiting() {
    unavailable = true;
    subscriptions.stream().toList().forEach(each -> each.table.refuseIfUnavailable(each));
  }
}
