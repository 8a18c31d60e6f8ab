package io.llqgateway.internal.feed;

import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.limits.Policy;
import io.llqgateway.internal.limits.Reason;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.Loss;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.wire.DnsRecord;
import io.llqgateway.internal.wire.Question;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One question's answers, from its one upstream watch. The core loop owns it; {@link #status} may
 * be read anywhere.
 *
 * <p>The answers change only when the source reports records. A loss marks them stale and leaves
 * them standing. Each new set reaches the store before any follower, which keeps queries coherent.
 */
final class Feed implements SourceListener {
  private static final Logger LOG = LoggerFactory.getLogger(Feed.class);
  private static final long AUDIT_GAP_NANOS = TimeUnit.SECONDS.toNanos(5);

  /** Large new answers stop short of the budget, to leave room for small ones and for clients. */
  private static final double SHARE_FOR_LARGE = 0.75;

  /** Answers that clients already rely on may pass it a little, as newcomers cannot. */
  private static final double SHARE_FOR_CHANGES = 1.125;

  private final Question question;
  private final FeedContext context;
  private volatile List<Follower> followers = List.of();
  private volatile @Nullable AnswerSet answers;
  private volatile @Nullable Loss loss;
  private volatile long lostNanos;

  /** What the source has reported and followers must not hear yet. */
  private RecordSet withheld = RecordSet.EMPTY;

  private @Nullable Watch watch;
  private Cancellable linger = Cancellable.NONE;
  private Cancellable reopening = Cancellable.NONE;
  private long lastAuditNanos;
  private boolean lagging;
  private long heldBytes;

  Feed(Question question, FeedContext context) {
    this.question = question;
    this.context = context;
    lastAuditNanos = context.loop().nowNanos() - AUDIT_GAP_NANOS;
  }

  void open() {
    watch = context.source().open(question, this);
  }

  void join(Follower follower) {
    linger.cancel();
    linger = Cancellable.NONE;
    followers = Stream.concat(followers.stream(), Stream.of(follower)).toList();
    follower.tell(new Follower.News(answers, loss, lostNanos));
  }

  /** Runs {@code whenUnused} if nobody joins within the linger time after the last has left. */
  void leave(Follower follower, Runnable whenUnused) {
    followers = followers.stream().filter(other -> other != follower).toList();
    if (followers.isEmpty()) {
      linger = context.loop().schedule(context.policy().get(Options.LINGER), whenUnused);
    }
  }

  void audit() {
    long now = context.loop().nowNanos();
    if (watch != null && now - lastAuditNanos >= AUDIT_GAP_NANOS) {
      lastAuditNanos = now;
      watch.audit();
    }
  }

  void close() {
    linger.cancel();
    reopening.cancel();
    closeWatch();
    setLoss(null);
    context.store().withdraw(question);
    hold(0);
  }

  private void closeWatch() {
    if (watch != null) {
      watch.close();
      watch = null;
    }
  }

  @Override
  public void snapshot(List<DnsRecord> records) {
    accept(relevant(records), null);
  }

  @Override
  public void delta(List<DnsRecord> removed, List<DnsRecord> added) {
    AnswerSet before = answers;
    if (before != null) {
      RecordSet reported = before.records().plus(withheld);
      accept(reported.minus(relevant(removed)).plus(relevant(added)), loss);
    }
  }

  @Override
  public void lost(Loss newLoss) {
    LOG.debug("{} is stale: {}", question, newLoss.reason());
    boolean wasFresh = loss == null;
    setLoss(newLoss);
    if (wasFresh) {
      publish();
    }
  }

  private RecordSet relevant(List<DnsRecord> records) {
    List<DnsRecord> kept = new ArrayList<>(records.size());
    for (DnsRecord record : records) {
      if (question.isAnsweredBy(record)) {
        // Apple's Push client ignores an add with TTL 0, and a negative TTL would mean removal.
        kept.add(record.withTtl(Math.max(1, record.ttl())));
      }
    }
    return RecordSet.of(kept);
  }

  private void accept(RecordSet records, @Nullable Loss remainingLoss) {
    Policy policy = context.policy();
    if (records.size() > policy.get(Options.MAX_ANSWER_RECORDS)
        || records.byteSize() > policy.get(Options.MAX_ANSWER_BYTES)) {
      refuse(records, Reason.MAX_ANSWER_SIZE, "max-answer-records or max-answer-bytes");
      return;
    }
    long bytes = records.heapSize();
    double share = answers == null ? SHARE_FOR_LARGE : SHARE_FOR_CHANGES;
    if (bytes > Math.max(heldBytes, RecordSet.SMALL_BYTES)
        && !policy.admission().live().fits(bytes - heldBytes, share)) {
      refuse(records, Reason.MAX_LIVE_BYTES, "max-live-bytes");
      return;
    }
    hold(bytes);
    AnswerSet before = answers;
    withheld =
        before == null ? RecordSet.EMPTY : Aliases.rivals(question, before.records(), records);
    show(records.minus(withheld), remainingLoss);
  }

  private void show(RecordSet records, @Nullable Loss remainingLoss) {
    AnswerSet before = answers;
    boolean changed =
        before == null
            || before.records().size() != records.size()
            || !records.newOrRetimedSince(before.records()).isEmpty();
    boolean recovered = loss != null && remainingLoss == null;
    setLoss(remainingLoss);
    if (changed) {
      answers =
          new AnswerSet(
              before == null ? 1 : before.version() + 1, records, context.loop().nowNanos());
      context.changes().increment();
    }
    boolean wasLagging = lagging;
    lagging = watch != null && watch.lags();
    if (changed || recovered || lagging != wasLagging) {
      publish();
    }
  }

  private void hold(long bytes) {
    context.policy().admission().live().add(bytes - heldBytes);
    heldBytes = bytes;
  }

  /** Later deltas would apply to a set that we do not hold, so only a new watch can recover. */
  private void refuse(RecordSet records, Reason reason, String limit) {
    LOG.warn(
        "{} has {} records of {} bytes, beyond {}; its clients keep their last answers",
        question,
        records.size(),
        records.byteSize(),
        limit);
    context.policy().rejections().dropped(reason);
    closeWatch();
    reopening = context.loop().schedule(context.policy().get(Options.CHECK_INTERVAL), this::open);
    lost(new Loss(Loss.Kind.REFUSED, "the answers pass " + limit));
  }

  private void setLoss(@Nullable Loss newLoss) {
    if ((loss == null) != (newLoss == null)) {
      context.staleFeeds().addAndGet(newLoss == null ? -1 : 1);
      lostNanos = context.loop().nowNanos();
    }
    loss = newLoss;
  }

  private void publish() {
    AnswerSet current = answers;
    if (current != null) {
      context.store().publish(question, current, loss != null || lagging);
    }
    Follower.News news = new Follower.News(current, loss, lostNanos);
    followers.forEach(follower -> follower.tell(news));
  }

  FeedStatus status() {
    int subscribers = 0;
    for (Follower follower : followers) {
      subscribers += follower.subscribers();
    }
    return new FeedStatus(question, subscribers, answers, loss, lostNanos);
  }
}
