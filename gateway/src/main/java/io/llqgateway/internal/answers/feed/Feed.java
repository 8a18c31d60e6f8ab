package io.llqgateway.internal.answers.feed;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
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
  private volatile List<FeedMailbox> mailboxes = List.of();
  private volatile @Nullable AnswerSet answers;
  private volatile @Nullable SourceOutage outage;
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

  void join(FeedMailbox mailbox) {
    linger.cancel();
    linger = Cancellable.NONE;
    mailboxes = Stream.concat(mailboxes.stream(), Stream.of(mailbox)).toList();
    mailbox.post(new FeedMailbox.FeedState(answers, outage, lostNanos));
  }

  /** Runs {@code whenUnused} if nobody joins within the linger time after the last has left. */
  void leave(FeedMailbox mailbox, Runnable whenUnused) {
    mailboxes = mailboxes.stream().filter(other -> other != mailbox).toList();
    if (mailboxes.isEmpty()) {
      linger = context.loop().schedule(context.gateway().get(Options.LINGER), whenUnused);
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
    setOutage(null);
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
      accept(reported.minus(relevant(removed)).plus(relevant(added)), outage);
    }
  }

  @Override
  public void lost(SourceOutage newOutage) {
    LOG.debug("{} is stale: {}", question, newOutage.reason());
    boolean wasFresh = outage == null;
    setOutage(newOutage);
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

  private void accept(RecordSet records, @Nullable SourceOutage remainingOutage) {
    GatewayContext gateway = context.gateway();
    if (records.size() > gateway.get(Options.MAX_ANSWER_RECORDS)
        || records.byteSize() > gateway.get(Options.MAX_ANSWER_BYTES)) {
      refuse(records, RejectionReason.MAX_ANSWER_SIZE, "max-answer-records or max-answer-bytes");
      return;
    }
    long bytes = records.heapSize();
    double share = answers == null ? SHARE_FOR_LARGE : SHARE_FOR_CHANGES;
    if (bytes > Math.max(heldBytes, RecordSet.SMALL_BYTES)
        && !gateway.admission().live().fits(bytes - heldBytes, share)) {
      refuse(records, RejectionReason.MAX_LIVE_BYTES, "max-live-bytes");
      return;
    }
    hold(bytes);
    AnswerSet before = answers;
    withheld =
        before == null ? RecordSet.EMPTY : Aliases.rivals(question, before.records(), records);
    show(records.minus(withheld), remainingOutage);
  }

  private void show(RecordSet records, @Nullable SourceOutage remainingOutage) {
    AnswerSet before = answers;
    boolean changed =
        before == null
            || before.records().size() != records.size()
            || !records.newOrRetimedSince(before.records()).isEmpty();
    boolean recovered = outage != null && remainingOutage == null;
    setOutage(remainingOutage);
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
    context.gateway().admission().live().add(bytes - heldBytes);
    heldBytes = bytes;
  }

  /** Later deltas would apply to a set that we do not hold, so only a new watch can recover. */
  private void refuse(RecordSet records, RejectionReason reason, String limit) {
    LOG.warn(
        "{} has {} records of {} bytes, beyond {}; its clients keep their last answers",
        question,
        records.size(),
        records.byteSize(),
        limit);
    context.gateway().rejections().dropped(reason);
    closeWatch();
    reopening = context.loop().schedule(context.gateway().get(Options.CHECK_INTERVAL), this::open);
    lost(new SourceOutage(SourceOutage.Kind.REFUSED, "the answers pass " + limit));
  }

  private void setOutage(@Nullable SourceOutage newOutage) {
    if ((outage == null) != (newOutage == null)) {
      context.staleFeeds().addAndGet(newOutage == null ? -1 : 1);
      lostNanos = context.loop().nowNanos();
    }
    outage = newOutage;
  }

  private void publish() {
    AnswerSet current = answers;
    if (current != null) {
      context.store().publish(question, current, outage != null || lagging);
    }
    FeedMailbox.FeedState state = new FeedMailbox.FeedState(current, outage, lostNanos);
    mailboxes.forEach(mailbox -> mailbox.post(state));
  }

  FeedStatus status() {
    int subscribers = 0;
    for (FeedMailbox mailbox : mailboxes) {
      subscribers += mailbox.subscribers();
    }
    return new FeedStatus(question, subscribers, answers, outage, lostNanos);
  }
}
