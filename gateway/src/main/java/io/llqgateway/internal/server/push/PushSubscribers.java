package io.llqgateway.internal.server.push;

import io.llqgateway.internal.answers.feed.AnswerSet;
import io.llqgateway.internal.answers.feed.FeedHandle;
import io.llqgateway.internal.answers.feed.FeedListener;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.source.SourceOutage;
import java.time.Duration;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * One question on one loop: its feed, its subscriptions, and the fan-out between them.
 *
 * <p>A pass walks the list from its end. A leaver's place is filled from the end and a newcomer is
 * served as it joins, so a pass misses nobody. A change during a pass does not restart it, which
 * would starve the front of the list: the rest get the newer set, and another pass follows.
 */
final class PushSubscribers implements FeedListener {
  /** How long a SUBSCRIBE waits for the feed's first answers. */
  private static final Duration FIRST_ANSWERS_TIMEOUT = Duration.ofSeconds(5);

  /** How long gateways bear with a stale feed, so that a short fault moves no question. */
  private static final Duration STALE_GRACE = Duration.ofSeconds(5);

  private static final int SLICE = 256;
  private static final int MAX_SHARED_UPDATES = 16;

  final Question question;

  private final PushServer server;
  private final FeedHandle feed;
  private final List<PushSubscription> subscriptions = new ArrayList<>(1);
  private final Cancellable firstAnswersTimer;
  private @Nullable AnswerSet current;
  private @Nullable IdentityHashMap<RecordSet, PushUpdate> updates;
  private boolean unavailable;
  private Cancellable graceTimer = Cancellable.NONE;
  private boolean stale;
  private boolean graceOver;
  private boolean passing;
  private int unvisited;

  PushSubscribers(PushServer server, Question question) {
    this.server = server;
    this.question = question;
    firstAnswersTimer = server.loop.schedule(FIRST_ANSWERS_TIMEOUT, this::refuseWaiting);
    feed = server.feeds.follow(question, server.loop, this);
  }

  /** Null until the feed has first answered. */
  @Nullable RecordSet records() {
    return current == null ? null : current.records();
  }

  /** Whether there are no answers that will do, and waiting for them has proved vain. */
  boolean isUnavailable(boolean freshOnly) {
    return (unavailable && current == null) || (freshOnly && graceOver);
  }

  boolean isStale() {
    return stale;
  }

  void add(PushSubscription subscription) {
    subscription.index = subscriptions.size();
    subscriptions.add(subscription);
    feed.setSubscribers(subscriptions.size());
  }

  void remove(PushSubscription subscription) {
    PushSubscription last = subscriptions.remove(subscriptions.size() - 1);
    if (subscription.index < subscriptions.size()) {
      last.index = subscription.index;
      subscriptions.set(last.index, last);
    }
    unvisited = Math.min(unvisited, subscriptions.size());
    feed.setSubscribers(subscriptions.size());
    if (subscriptions.isEmpty()) {
      firstAnswersTimer.cancel();
      graceTimer.cancel();
      feed.close();
      server.forget(question);
    }
  }

  /** The way from a cursor to the current set, encoded once for all who stand there. */
  PushUpdate updateFrom(RecordSet cursor) {
    PushUpdate update = updates == null ? null : updates.get(cursor);
    if (update == null) {
      update =
          PushUpdate.between(
              cursor, Objects.requireNonNull(records()), server.gateway.rejections());
      if (subscriptions.size() > 1) {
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
    boolean first = current == null;
    current = answers;
    updates = null;
    firstAnswersTimer.cancel();
    if (!passing) {
      passing = true;
      unvisited = subscriptions.size();
      sendSlice(answers, !first);
    }
  }

  /** The first set may be old, so the time since it was made says nothing about us. */
  private void sendSlice(AnswerSet cause, boolean timed) {
    for (int i = 0; i < SLICE && unvisited > 0; i++) {
      PushSubscription subscription = subscriptions.get(--unvisited);
      subscription.table.catchUp(subscription);
    }
    if (unvisited > 0) {
      server.loop.schedule(0, () -> sendSlice(cause, timed));
      return;
    }
    if (timed) {
      server.meters.fannedOut(server.loop.nowNanos() - cause.createdNanos());
    }
    AnswerSet latest = Objects.requireNonNull(current);
    if (latest.version() == cause.version()) {
      passing = false;
      updates = null;
    } else {
      unvisited = subscriptions.size();
      server.loop.schedule(0, () -> sendSlice(latest, true));
    }
  }

  @Override
  public void unavailable(SourceOutage outage) {
    refuseWaiting();
  }

  @Override
  public void stale(long sinceNanos) {
    stale = true;
    long left = sinceNanos + STALE_GRACE.toNanos() - server.loop.nowNanos();
    graceTimer = server.loop.schedule(Math.max(0, left), this::sendGatewaysAway);
  }

  private void sendGatewaysAway() {
    graceOver = true;
    gateways().forEach(each -> each.table.end(each, RejectionReason.UPSTREAM_UNAVAILABLE));
  }

  @Override
  public void fresh() {
    stale = false;
    graceOver = false;
    graceTimer.cancel();
    gateways().forEach(each -> each.table.catchUp(each));
  }

  private List<PushSubscription> gateways() {
    return subscriptions.stream().filter(each -> each.freshOnly).toList();
  }

  private void refuseWaiting() {
    unavailable = true;
    for (PushSubscription subscription : List.copyOf(subscriptions)) {
      if (!subscription.accepted) {
        subscription.table.refuseHeld(subscription, RejectionReason.UPSTREAM_UNAVAILABLE);
      }
    }
  }
}
