package io.llqgateway.internal.source.failover;

import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Backoff;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * One question at one of the sources that a {@link FailoverWatch} may use.
 *
 * <pre>
 * State      Event                             Next
 * WAITING    answers                           LIVE
 * WAITING    3 s, and the source is stalled    OVERDUE
 * OVERDUE    answers                           LIVE
 * FAILED     answers                           PROBATION
 * PROBATION  2 s, doubled for each relapse     LIVE
 * any        an outage                         FAILED
 * </pre>
 *
 * <p>A candidate that takes over while it lacks {@link MissedChanges} is audited, and its answers
 * are reported with those changes applied. For example: A reports an add at 0 s and fails at 1 s. B
 * takes over without the record, which subscribers keep. If B reports it by 11 s they see nothing.
 * If B's audit has been answered by then and still lacks it, it is removed.
 */
final class CandidateWatch implements SourceListener {
  private static final long SILENCE_NANOS = TimeUnit.SECONDS.toNanos(1);
  private static final long PROGRESS_TIMEOUT_NANOS = TimeUnit.SECONDS.toNanos(2);
  private static final Backoff PROBATION_TIME =
      new Backoff(Duration.ofSeconds(2), Duration.ofSeconds(64));

  /** An outage after this long of working is no relapse. */
  private static final long STEADY_NANOS = TimeUnit.MINUTES.toNanos(5);

  private enum State {
    WAITING,
    OVERDUE,
    FAILED,
    PROBATION,
    LIVE
  }

  final SharedSource sharedSource;
  private final FailoverWatch failover;
  private final Loop loop;
  private final Watch watch;
  private State state = State.WAITING;
  private Cancellable stateTimer;

  /** Set in FAILED and PROBATION. */
  private @Nullable SourceOutage outage;

  /** Set in PROBATION and LIVE. */
  private @Nullable RecordSet answers;

  private @Nullable MissedChanges missed;
  private Cancellable catchUpTimer = Cancellable.NONE;
  private int relapses;
  private long liveSinceNanos;

  CandidateWatch(FailoverWatch failover, SharedSource sharedSource, Loop loop) {
    this.failover = failover;
    this.sharedSource = sharedSource;
    this.loop = loop;
    this.stateTimer = loop.schedule(SILENCE_NANOS, this::silent);
    this.watch = sharedSource.open(failover.question(), this);
  }

  boolean hasAnswers() {
    return state == State.PROBATION || state == State.LIVE;
  }

  /** Whether it may take over from a candidate that works. */
  boolean isProven() {
    return state == State.LIVE;
  }

  /** Whether it is worth waiting for, instead of trying the next source too. */
  boolean isPromising() {
    return hasAnswers() || (state == State.WAITING && !sharedSource.isFailing());
  }

  /** The last outage, until the probation after it has passed. */
  @Nullable SourceOutage outage() {
    return outage;
  }

  /** The watch at the source, for audits. */
  Watch watch() {
    return watch;
  }

  /** Notes a change that another candidate has reported. See {@link MissedChanges#add}. */
  void missedChange(@Nullable RecordSet before, RecordSet after) {
    if (missed == null) {
      missed = new MissedChanges(loop);
    }
    missed.add(before, after);
    dropSeenChanges();
  }

  /** It is now the current candidate. */
  void takeOver() {
    if (missed != null) {
      startCatchUpTimer();
    }
    reportIfCurrent();
    if (missed != null) {
      watch.audit();
    }
  }

  void close() {
    enter(State.FAILED);
    endCatchUp();
    watch.close();
    sharedSource.release();
  }

  @Override
  public void changed(RecordSet records) {
    boolean first = !hasAnswers();
    answers = records;
    if (first) {
      sharedSource.delivered();
      liveSinceNanos = loop.nowNanos();
      enter(state == State.FAILED ? State.PROBATION : State.LIVE);
      if (state == State.PROBATION) {
        stateTimer = loop.schedule(PROBATION_TIME.nanos(relapses), this::probationPassed);
      }
      if (missed != null && missed.isExpired()) {
        endCatchUp();
      }
    }
    dropSeenChanges();
    if (first) {
      failover.answered(this, records);
    } else {
      reportIfCurrent();
    }
  }

  @Override
  public void lost(SourceOutage newOutage) {
    if (hasAnswers()) {
      relapses = loop.nowNanos() - liveSinceNanos < STEADY_NANOS ? relapses + 1 : 0;
    }
    enter(State.FAILED);
    answers = null;
    outage = newOutage;
    endCatchUp();
    sharedSource.failed();
    failover.lost(this, newOutage);
  }

  private void enter(State next) {
    stateTimer.cancel();
    int before = hasAnswers() ? 1 : 0;
    state = next;
    sharedSource.liveChanged((hasAnswers() ? 1 : 0) - before);
  }

  private void silent() {
    awaitProgress();
    failover.silent(this);
  }

  /** A source that is working through many setups is slow for this question, but not stalled. */
  private void awaitProgress() {
    long before = sharedSource.deliveries();
    stateTimer =
        loop.schedule(
            PROGRESS_TIMEOUT_NANOS,
            () -> {
              if (sharedSource.deliveries() == before) {
                enter(State.OVERDUE);
                failover.replanSoon();
              } else {
                awaitProgress();
              }
            });
  }

  private void probationPassed() {
    enter(State.LIVE);
    outage = null;
    failover.replanSoon();
  }

  private void reportIfCurrent() {
    if (answers != null && failover.isCurrent(this)) {
      failover.report(missed == null ? answers : missed.applyTo(answers));
    }
  }

  private void dropSeenChanges() {
    if (missed != null && answers != null && missed.dropSeenIn(answers)) {
      endCatchUp();
    }
  }

  private void startCatchUpTimer() {
    catchUpTimer.cancel();
    catchUpTimer = loop.schedule(MissedChanges.CATCH_UP_TIMEOUT_NANOS, this::catchUpTimedOut);
  }

  /**
   * Keeps waiting while the audit is unanswered: the source may be disconnected and not know it.
   */
  private void catchUpTimedOut() {
    if (watch.isAuditing()) {
      startCatchUpTimer();
      watch.audit();
    } else {
      endCatchUp();
      reportIfCurrent();
    }
  }

  private void endCatchUp() {
    missed = null;
    catchUpTimer.cancel();
  }
}
