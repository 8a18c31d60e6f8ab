package io.llqgateway.internal.source.failover;

import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.source.ZoneVersion;
import java.time.Duration;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Keeps one candidate's answers from undoing what other candidates have reported. Answers pass
 * whole or not at all.
 *
 * <pre>
 * Answers that differ from the reported ones, and     are
 * are older, as the {@link AnswerHistory} shows       held, for at most the limit
 * are kept against their server's later answers       held until that ends
 * may predate another candidate's last report         held until an audit has ended, and for 10 s
 *                                                     unless they are shown to be newer
 * are not shown to be newer                           no reason to leave a source that works,
 *                                                     for at most the limit
 * </pre>
 *
 * <p>The limit is {@link ZoneVersion#CATCH_UP_LIMIT}.
 */
final class CatchUp {
  /** Longer than a source usually takes to learn of a change that another has reported. */
  private static final Duration REPORT_LAG = Duration.ofSeconds(10);

  /** A serial may advance with no change of the answers, and no callback tells of that. */
  private static final Duration CHECK_GAP = Duration.ofSeconds(2);

  private static final Duration AUDIT_GAP = Duration.ofSeconds(10);

  private final Loop loop;
  private final AnswerHistory history;
  private final Supplier<Watch> watch;
  private final Runnable reconsider;
  private final Cooldown auditGap;
  private final Cooldown disputeGap;
  private final Cooldown reportLag;
  private final Alarm alarm;

  /** Whether the answers may be from before another candidate's last report. */
  private boolean missed;

  private boolean auditedSinceMissed;

  /** Since when the answers have been older or different, and the version that they then lacked. */
  private @Nullable Long behindSinceNanos;

  private @Nullable ZoneVersion lacked;
  private boolean held;
  private boolean older;
  private boolean foundOlder;
  private boolean agrees;

  /** {@code reconsider} runs when {@link #judge} may give another result. */
  CatchUp(Loop loop, AnswerHistory history, Supplier<Watch> watch, Runnable reconsider) {
    this.loop = loop;
    this.history = history;
    this.watch = watch;
    this.reconsider = reconsider;
    auditGap = new Cooldown(loop, AUDIT_GAP);
    disputeGap = new Cooldown(loop, AUDIT_GAP);
    reportLag = new Cooldown(loop, REPORT_LAG);
    alarm = new Alarm(loop, this::check);
  }

  boolean isHeld() {
    return held;
  }

  /** Whether there is evidence that the server is behind, and it is still given time. */
  boolean isOlder() {
    return older;
  }

  /** Whether the answers may take the place of those of a source that works. */
  boolean agrees() {
    return agrees;
  }

  /** Whether the answers differ with no sign of being older. It says so once in ten seconds. */
  boolean startsDispute() {
    return !agrees && !older && disputeGap.tryStart();
  }

  /** Another candidate has reported. */
  void missedReport() {
    missed = true;
    reportLag.start();
    auditedSinceMissed = false;
  }

  /**
   * The candidate has its first answers after an outage. Those of one that was merely slow may have
   * been on their way since before the missed report.
   */
  void recovered() {
    auditedSinceMissed |= isReportOld();
  }

  /**
   * The candidate has become the current one, so clients wait for its answers. Even if they are the
   * same, news of a change that has been undone may be on its way to it.
   */
  void tookOver() {
    if (missed || !reportLag.isOver()) {
      audit();
    }
  }

  /**
   * Decides whether these answers are held.
   *
   * @param awaitsVersion whether the version is not known yet, but soon will be
   */
  void judge(RecordSet answers, @Nullable ZoneVersion version, boolean awaitsVersion) {
    boolean dated = watch.get().matchesVersion();
    boolean same = answers.equals(history.reported());
    boolean newer = !same && dated && history.isNewer(answers, version);
    // Servers may keep unrelated serials, so even a later one needs an audit.
    if (same || (isAuditedSinceMissed() && (newer || isReportOld()))) {
      missed = false;
    } else if (newer && missed && !auditedSinceMissed) {
      audit();
    }
    boolean undecided = awaitsVersion && history.hasVersion();
    boolean suspect = undecided || history.isOlder(answers, version, foundOlder && !dated);
    boolean waiting = isGivenTime(suspect || !(same || newer), version);
    older = suspect && waiting && !undecided;
    held = !same && (missed || (suspect && waiting) || watch.get().isOverruling());
    agrees = !waiting;
    foundOlder = undecided ? foundOlder : held && older;
    if (held || waiting) {
      alarm.setWithin((held ? CHECK_GAP : AUDIT_GAP).toNanos());
    } else {
      alarm.cancel();
    }
  }

  /**
   * The candidate has failed, closed or caught up. The time that it has been behind still counts.
   */
  void stop() {
    alarm.cancel();
    missed = false;
    held = false;
    older = false;
    foundOlder = false;
    agrees = false;
  }

  /** While an audit is unanswered, the source may be disconnected and not know it. */
  private boolean isAuditedSinceMissed() {
    return auditedSinceMissed && !watch.get().isAuditing();
  }

  private boolean isReportOld() {
    return missed && reportLag.isOver();
  }

  /**
   * The time starts again for a server that is making progress: it has the version that it lacked.
   */
  private boolean isGivenTime(boolean behind, @Nullable ZoneVersion version) {
    if (!behind) {
      behindSinceNanos = null;
      return false;
    }
    long since =
        behindSinceNanos == null || (lacked != null && version != null && !version.isBefore(lacked))
            ? startWaiting(version)
            : behindSinceNanos;
    return history.doubtedFor(loop.nowNanos(), since) < ZoneVersion.CATCH_UP_LIMIT.toNanos();
  }

  private long startWaiting(@Nullable ZoneVersion version) {
    lacked = history.versionAfter(version);
    behindSinceNanos = loop.nowNanos();
    return behindSinceNanos;
  }

  /** An answer from a cache or a replica stays old until it is asked for again. */
  private void check() {
    reconsider.run();
    boolean useful = missed ? !auditedSinceMissed : watch.get().version() != null;
    if (alarm.isSet() && useful && auditGap.isOver()) {
      audit();
    }
  }

  private void audit() {
    auditGap.start();
    auditedSinceMissed = true;
    watch.get().audit();
  }
}
