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
 * Keeps one candidate's answers from undoing what other candidates have reported.
 *
 * <p>Changes that came while it was open are applied to its answers for ten seconds, and until an
 * audit has been answered: see {@link MissedChanges}. Answers that the {@link AnswerHistory} shows
 * to be older are held back altogether, for at most {@link ZoneVersion#CATCH_UP_LIMIT}.
 */
final class CatchUp {
  /** A serial may advance with no change of the answers, and no callback tells of that. */
  private static final Duration HELD_CHECK = Duration.ofSeconds(2);

  private static final Duration HELD_AUDIT = Duration.ofSeconds(10);

  private final Loop loop;
  private final Cooldown heldAudits;
  private final AnswerHistory history;
  private final Supplier<Watch> watch;
  private final Alarm auditAlarm;
  private final Alarm heldAlarm;
  private final Runnable reconsider;
  private @Nullable MissedChanges missed;
  private @Nullable Long olderSinceNanos;
  private boolean held;
  private boolean foundOlder;
  private boolean done;

  /** {@code reconsider} runs when {@link #judge} may give another result. */
  CatchUp(Loop loop, AnswerHistory history, Supplier<Watch> watch, Runnable reconsider) {
    this.loop = loop;
    this.history = history;
    this.watch = watch;
    this.reconsider = reconsider;
    auditAlarm = new Alarm(loop, this::auditTimedOut);
    heldAlarm = new Alarm(loop, this::checkHeld);
    heldAudits = new Cooldown(loop, HELD_AUDIT);
  }

  boolean isHeld() {
    return held;
  }

  /**
   * Whether the last answers needed no care, and later ones will not until another candidate
   * reports.
   */
  boolean isDone() {
    return done;
  }

  /** See {@link MissedChanges#add}. */
  void missedChange(@Nullable RecordSet before, RecordSet after) {
    missed = missed == null ? new MissedChanges(loop) : missed;
    missed.add(before, after);
  }

  /** The candidate has its first answers, or its first after an outage. */
  void answered() {
    if (missed != null && missed.isExpired()) {
      dropMissedChanges();
    }
  }

  void tookOver() {
    if (missed != null) {
      auditAlarm.setIn(MissedChanges.CATCH_UP_TIMEOUT_NANOS);
      watch.get().audit();
    }
  }

  /**
   * What may be reported for these answers; null while they are held back.
   *
   * @param awaitsVersion whether the version is not known yet, but soon will be
   */
  @Nullable RecordSet judge(
      RecordSet answers, @Nullable ZoneVersion version, boolean awaitsVersion) {
    boolean dated = watch.get().matchesVersion();
    if (missed != null
        && (missed.dropSeenIn(answers) || (dated && history.isNewer(answers, version)))) {
      dropMissedChanges();
    }
    RecordSet corrected = missed == null ? answers : missed.applyTo(answers);
    boolean undecided = awaitsVersion && history.hasVersion();
    boolean older = undecided || history.isOlder(corrected, version, foundOlder && !dated);
    long since = olderSinceNanos == null ? loop.nowNanos() : olderSinceNanos;
    boolean waiting = older && loop.nowNanos() - since < ZoneVersion.CATCH_UP_LIMIT.toNanos();
    olderSinceNanos = older ? since : null;
    done = !waiting && missed == null;
    held = waiting && !corrected.equals(history.reported());
    foundOlder = undecided ? foundOlder : held;
    if (waiting) {
      heldAlarm.setIn(
          held
              ? HELD_CHECK.toNanos()
              : since + ZoneVersion.CATCH_UP_LIMIT.toNanos() - loop.nowNanos());
    } else {
      heldAlarm.cancel();
    }
    return held ? null : corrected;
  }

  /** The candidate has failed or closed. The time that it has been older still counts. */
  void stop() {
    dropMissedChanges();
    heldAlarm.cancel();
    held = false;
    foundOlder = false;
  }

  /**
   * Keeps waiting while the audit is unanswered: the source may be disconnected and not know it.
   */
  private void auditTimedOut() {
    if (watch.get().isAuditing()) {
      tookOver();
    } else {
      dropMissedChanges();
      reconsider.run();
    }
  }

  /** A denial from the server's cache keeps its old serial until it is asked for again. */
  private void checkHeld() {
    boolean audit = held && watch.get().version() != null && heldAudits.tryStart();
    reconsider.run();
    if (audit && held) {
      watch.get().audit();
    }
  }

  private void dropMissedChanges() {
    missed = null;
    auditAlarm.cancel();
  }
}
