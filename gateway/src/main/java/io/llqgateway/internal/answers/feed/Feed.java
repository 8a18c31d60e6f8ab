package io.llqgateway.internal.answers.feed;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One question's answers, from its one upstream watch. The core loop owns it; {@link #status} may
 * be read anywhere.
 *
 * <p>The answers change only when the source reports records. An outage marks them stale and leaves
 * them standing. Each new set reaches the store before any subscriber, which keeps queries
 * coherent.
 */
final class Feed implements SourceListener {
  private static final Logger LOG = LoggerFactory.getLogger(Feed.class);
  private static final Duration AUDIT_GAP = Duration.ofSeconds(5);

  /** The gap between audits for which queries are waiting. */
  private static final Duration CONFIRM_GAP = Duration.ofMillis(100);

  /**
   * A client that was refused for want of answers asks again in 5 s. With a shorter linger each of
   * its attempts would start a slow upstream anew.
   */
  private static final Duration SLOW_LINGER = Duration.ofSeconds(10);

  /** Large new answers stop short of the budget, to leave room for small ones and for clients. */
  private static final double SHARE_FOR_LARGE = 0.75;

  /** Existing feeds may exceed the budget by 12.5 %; new feeds may not. */
  private static final double SHARE_FOR_CHANGES = 1.125;

  /**
   * Whether it has subscribers or lingers. Only such feeds count towards the limits on questions.
   */
  boolean subscribed;

  private final Question question;
  private final FeedContext context;
  private volatile List<FeedMailbox> mailboxes = List.of();
  private volatile @Nullable AnswerSet answers;
  private volatile @Nullable SourceOutage outage;
  private volatile long lostNanos;

  private @Nullable Watch watch;
  private Cancellable linger = Cancellable.NONE;
  private Cancellable reopening = Cancellable.NONE;

  /** Null until the first audit. */
  private @Nullable Cooldown auditGap;

  private @Nullable Long confirmNanos;
  private boolean lagging;
  private boolean interrupted;
  private long heldBytes;

  Feed(Question question, FeedContext context) {
    this.question = question;
    this.context = context;
  }

  void open() {
    watch = context.source().open(question, this);
  }

  void join(FeedMailbox mailbox) {
    linger.cancel();
    linger = Cancellable.NONE;
    List<FeedMailbox> more = new ArrayList<>(mailboxes);
    more.add(mailbox);
    mailboxes = List.copyOf(more);
    mailbox.post(new FeedMailbox.FeedState(answers, outage, lostNanos));
  }

  /** Runs {@code whenUnused} if nobody joins within the linger time after the last has left. */
  void leave(FeedMailbox mailbox, Runnable whenUnused) {
    mailboxes = mailboxes.stream().filter(other -> other != mailbox).toList();
    if (mailboxes.isEmpty()) {
      Duration time = context.gateway().get(Options.LINGER);
      boolean slow = answers == null && outage == null && time.compareTo(SLOW_LINGER) < 0;
      linger = context.loop().schedule(slow ? SLOW_LINGER : time, whenUnused);
    }
  }

  void audit() {
    auditGap = auditGap == null ? new Cooldown(context.loop(), AUDIT_GAP) : auditGap;
    if (watch != null && auditGap.tryStart()) {
      watch.audit();
    }
  }

  /** See {@link QueryFeeds#confirm}. */
  boolean confirm(long sinceNanos) {
    if (watch == null || watch.isAuditing()) {
      return false;
    }
    if (confirmNanos != null && confirmNanos - sinceNanos >= 0) {
      return true;
    }
    long now = context.loop().nowNanos();
    if (confirmNanos == null || now - confirmNanos >= CONFIRM_GAP.toNanos()) {
      confirmNanos = now;
      watch.audit();
    }
    return false;
  }

  boolean seesWildcards() {
    return watch != null && watch.seesWildcards();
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
  public void changed(RecordSet records) {
    accept(publishable(records));
  }

  @Override
  public void lost(SourceOutage newOutage) {
    LOG.debug("{} is stale: {}", question, newOutage.reason());
    if (newOutage.kind() == SourceOutage.Kind.FULL) {
      context.loop().execute(() -> context.upstreamFull().accept(question));
    }
    boolean wasFresh = outage == null;
    Standing before = standing();
    setOutage(newOutage);
    if (wasFresh || standing() != before) {
      publish();
    }
  }

  /** Apple's Push client ignores an add with TTL 0, and a negative TTL would mean removal. */
  private RecordSet publishable(RecordSet records) {
    RecordSet relevant = records.filter(question::isAnsweredBy);
    RecordSet tooShort = relevant.filter(record -> record.ttl() < 1);
    return tooShort.isEmpty()
        ? relevant
        : relevant.plus(
            RecordSet.of(tooShort.list().stream().map(record -> record.withTtl(1)).toList()));
  }

  private void accept(RecordSet records) {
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
    show(before == null ? records : Aliases.withoutConflict(question, before.records(), records));
  }

  private void show(RecordSet records) {
    AnswerSet before = answers;
    boolean changed = before == null || !before.records().isIdenticalTo(records);
    boolean recovered = outage != null;
    setOutage(null);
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

  /** Closes the watch, so that the source frees the records too, and tries again later. */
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
    boolean wasInterrupted = interrupted;
    interrupted = newOutage != null && isInterruptedBy(newOutage);
    context.interruptedFeeds().addAndGet(Boolean.compare(interrupted, wasInterrupted));
    outage = newOutage;
  }

  /**
   * Whether the outage shows a fault of the operator's servers. Any client can cause the others, by
   * asking what has never had an answer, what is delegated, or what a server of its own choice
   * serves.
   */
  private boolean isInterruptedBy(SourceOutage cause) {
    return answers != null
        && cause.cut() == null
        && context.gateway().get(Options.UPSTREAM).stream()
            .anyMatch(upstream -> question.name().isUnder(upstream.zone()));
  }

  private Standing standing() {
    SourceOutage current = outage;
    if (current != null && current.kind() == SourceOutage.Kind.BEHIND) {
      return Standing.AHEAD;
    }
    return current != null || lagging ? Standing.STALE : Standing.FRESH;
  }

  private void publish() {
    AnswerSet current = answers;
    if (current != null) {
      context.store().publish(question, current, standing());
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
