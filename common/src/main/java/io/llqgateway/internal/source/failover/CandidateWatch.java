package io.llqgateway.internal.source.failover;

import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Backoff;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.source.ZoneVersion;
import java.time.Duration;
import java.util.Objects;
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
 * <p>Until it has caught up with what others have reported, its answers pass through a {@link
 * CatchUp}. For example: A reports an add at serial 7 and fails. B takes over with serial 6 and
 * without the record, so the listener keeps the record and gets an outage. B's answers are reported
 * once it has serial 7, or after three minutes.
 */
final class CandidateWatch implements SourceListener {
  private static final long SILENCE_NANOS = TimeUnit.SECONDS.toNanos(1);
  private static final long PROGRESS_TIMEOUT_NANOS = TimeUnit.SECONDS.toNanos(2);
  private static final Backoff PROBATION_TIME =
      new Backoff(Duration.ofSeconds(2), Duration.ofSeconds(64));

  /** An outage after this long of working is no relapse. */
  private static final long STEADY_NANOS = TimeUnit.MINUTES.toNanos(5);

  private static final SourceOutage BEHIND =
      new SourceOutage(
          SourceOutage.Kind.BEHIND,
          "the server has older data than another had, and is given time to catch up");

  private enum State {
    WAITING,
    OVERDUE,
    FAILED,
    PROBATION,
    LIVE
  }

  final SharedSource sharedSource;
  final ReferralFollower follower;
  private final FailoverWatch failover;

  private State state = State.WAITING;
  private Cancellable stateTimer;

  /** Set in FAILED and PROBATION. */
  private @Nullable SourceOutage outage;

  /** Set in PROBATION and LIVE. */
  private @Nullable RecordSet answers;

  /** Null while it is the source of the last report and has caught up. */
  private @Nullable CatchUp catchUp;

  /** Set while the watch sees no serial, and the zone has other servers. */
  private @Nullable VersionQuery versionQuery;

  private @Nullable QuestionCounts counts;
  private CountedAs countedAs = CountedAs.NOTHING;
  private int relapses;
  private long liveSinceNanos;

  CandidateWatch(FailoverWatch failover, SharedSource sharedSource) {
    this.failover = failover;
    this.sharedSource = sharedSource;

    this.catchUp = failover.history.reported() == null ? null : newCatchUp();
    this.stateTimer = failover.loop().schedule(SILENCE_NANOS, this::silent);
    this.follower = new ReferralFollower(failover, sharedSource, this);
  }

  boolean hasAnswers() {
    return state == State.PROBATION || state == State.LIVE;
  }

  /** Whether it has answers that are older than those reported. */
  boolean isHeld() {
    return catchUp != null && catchUp.isHeld();
  }

  /** Whether it may take over from that candidate, which has answers. */
  boolean mayReplace(CandidateWatch working, boolean stillWanted) {
    if (state != State.LIVE || isHeld()) {
      return false;
    }
    // A seldom polled source is more likely the one that is behind.
    return catchUp == null
        || !stillWanted
        || working.watch().lags()
        || (catchUp.agrees() && !working.awaitsVersion());
  }

  /** Whether the current candidate should be audited now, as it may be the one that is behind. */
  boolean startsDispute() {
    return state == State.LIVE && catchUp != null && catchUp.startsDispute();
  }

  private boolean awaitsVersion() {
    return versionQuery != null && versionQuery.isFirstPending();
  }

  /** Whether it is worth waiting for, instead of trying the next source too. */
  boolean isPromising() {
    return (hasAnswers() && !isHeld()) || (state == State.WAITING && !sharedSource.isFailing());
  }

  /** The last outage, until the probation after it has passed. */
  @Nullable SourceOutage outage() {
    return outage;
  }

  /** The watch that supplies the answers. */
  Watch watch() {
    return follower.supplier();
  }

  /** Another candidate has reported answers. */
  void missedReport() {
    catchUp = catchUp == null ? newCatchUp() : catchUp;
    catchUp.missedReport();
    reconsider();
  }

  /** It is now the current candidate. */
  void takeOver() {
    CatchUp before = catchUp;
    reconsider();
    if (before != null && failover.isCurrent(this)) {
      before.tookOver();
    }
  }

  void close() {
    outage = null;
    enter(State.FAILED);
    stopCatchingUp();
    follower.close();
    sharedSource.closed(failover);
  }

  @Override
  public void changed(RecordSet records) {
    boolean first = !hasAnswers();
    boolean changed = !records.equals(answers);
    answers = records;
    if (changed || first) {
      cancelVersionQuery();
      askVersionIfUnknown();
    }
    if (first) {
      sharedSource.delivered();
      liveSinceNanos = failover.loop().nowNanos();
      enter(state == State.FAILED ? State.PROBATION : State.LIVE);
      if (state == State.PROBATION) {
        stateTimer =
            failover.loop().schedule(PROBATION_TIME.nanos(relapses), this::probationPassed);
        if (catchUp != null) {
          catchUp.recovered();
        }
      }
    }
    reconsider();
    if (first) {
      failover.answered(this, records);
    }
  }

  /**
   * Does nothing while the zone has no other server, whose answers would be compared with these.
   */
  void askVersionIfUnknown() {
    if (answers != null && versionQuery == null && follower.parent.version() == null) {
      versionQuery = VersionQuery.start(failover, sharedSource, isUrgent(), this::dated);
    }
  }

  /**
   * Its answers may have come before their serial did, so the serial is noted again whenever it
   * matters.
   */
  void noteVersion() {
    if (catchUp == null && failover.isCurrent(this) && hasAnswers()) {
      failover.history.reached(follower.parent.version());
      failover.history.setUndated(follower.parent.mayPassVersion());
    }
  }

  @Override
  public void lost(SourceOutage newOutage) {
    noteVersion();
    if (hasAnswers()) {
      relapses = failover.loop().nowNanos() - liveSinceNanos < STEADY_NANOS ? relapses + 1 : 0;
    }
    if (newOutage.kind() == SourceOutage.Kind.BEHIND && failover.isCurrent(this)) {
      failover.history.doubt(failover.loop().nowNanos());
    }
    outage = newOutage;
    enter(State.FAILED);
    answers = null;
    stopCatchingUp();
    sharedSource.failed();
    failover.lost(this, newOutage);
  }

  /** Judges the answers, and reports the outcome if it is the current candidate. */
  void reconsider() {
    RecordSet received = answers;
    if (received == null) {
      return;
    }
    AnswerHistory history = failover.history;
    ZoneVersion version = follower.parent.version();
    version = version == null && versionQuery != null ? versionQuery.version() : version;
    SharedSource last = history.source();
    RecordSet respelt = history.respell(received, last != null && last.isSameServer(sharedSource));
    if (catchUp != null) {
      judge(catchUp, respelt, version);
    }
    if (!failover.isCurrent(this)) {
      return;
    }
    if (catchUp == null) {
      history.confirm();
    } else if (catchUp.isOlder()) {
      history.doubt(failover.loop().nowNanos());
    } else if (!catchUp.isHeld() && !(version == null && history.hasVersion() && awaitsVersion())) {
      catchUp.stop();
      catchUp = null;
      history.confirm();
      history.setVersion(version);
    }
    if (catchUp != null && catchUp.isHeld()) {
      failover.report(catchUp.isOlder() ? BEHIND : null);
    } else {
      history.add(sharedSource, respelt, version);
      history.setUndated(follower.parent.mayPassVersion());
      history.setReceived(received);
      failover.report(respelt);
    }
  }

  private void judge(CatchUp judge, RecordSet respelt, @Nullable ZoneVersion version) {
    failover.noteVersion();
    boolean wasHeld = judge.isHeld();
    boolean agreed = judge.agrees();
    judge.judge(respelt, version, version == null && awaitsVersion());
    recount();
    if (judge.isHeld() != wasHeld || (judge.agrees() && !agreed && !failover.isCurrent(this))) {
      failover.replanSoon();
    }
  }

  private void enter(State next) {
    stateTimer.cancel();
    stateTimer = Cancellable.NONE;
    int before = hasAnswers() ? 1 : 0;
    state = next;
    sharedSource.liveChanged((hasAnswers() ? 1 : 0) - before);
    recount();
  }

  /** Brings its share of the {@link QuestionCounts} up to date. */
  void recount() {
    QuestionCounts now = sharedSource.counts(failover.selector.countedZone(failover));
    CountedAs as =
        !hasAnswers()
            ? (outage == null ? CountedAs.NOTHING : CountedAs.of(outage))
            : catchUp != null && catchUp.isHeld() && catchUp.isOlder()
                ? CountedAs.LIVE_AND_BEHIND
                : CountedAs.LIVE;
    as.addTo(now, 1);
    if (counts != null) {
      countedAs.addTo(counts, -1);
    }
    counts = now;
    countedAs = as;
  }

  private void silent() {
    awaitProgress();
    failover.silent(this);
  }

  /** A source that is working through many setups is slow for this question, but not stalled. */
  private void awaitProgress() {
    long before = sharedSource.deliveries();
    stateTimer =
        failover
            .loop()
            .schedule(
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

  private CatchUp newCatchUp() {
    return new CatchUp(failover.loop(), failover.history, this::watch, this::timePassed);
  }

  private void timePassed() {
    if (catchUp != null && catchUp.isOlder() && versionQuery != null) {
      versionQuery.refresh(isUrgent());
    }
    reconsider();
    if (!failover.isCurrent(this) && startsDispute()) {
      failover.audit();
    }
  }

  /** Whether answers are held until their version is known. */
  private boolean isUrgent() {
    return catchUp != null && !Objects.equals(answers, failover.history.reported());
  }

  private void dated() {
    reconsider();
    failover.dated();
  }

  private void cancelVersionQuery() {
    if (versionQuery != null) {
      versionQuery.cancel();
      versionQuery = null;
    }
  }

  private void stopCatchingUp() {
    cancelVersionQuery();
    if (catchUp != null) {
      catchUp.stop();
    }
  }
}
