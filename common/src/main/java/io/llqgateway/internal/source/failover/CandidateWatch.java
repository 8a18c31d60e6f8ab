package io.llqgateway.internal.source.failover;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Backoff;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.source.ZoneVersion;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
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
 *
 * <p>While the source refers the name to other servers, the answers come from the child zone.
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
  private final FailoverWatch failover;
  private final Loop loop;
  private final Watch watch;
  private State state = State.WAITING;
  private Cancellable stateTimer;

  /** Set in FAILED and PROBATION. */
  private @Nullable SourceOutage outage;

  /** Set in PROBATION and LIVE. */
  private @Nullable RecordSet answers;

  /** Null while it is the source of the last report and has caught up. */
  private @Nullable CatchUp catchUp;

  private @Nullable Watch child;

  /** While the watch sees no serial, what an SOA query has shown since the answers last changed. */
  private @Nullable ZoneVersion askedVersion;

  private @Nullable Cancellable versionQuery;
  private boolean heldAsOlder;

  // Where it is counted now.
  private @Nullable AtomicInteger countedLive;
  private @Nullable AtomicInteger countedBehind;
  private @Nullable AtomicInteger countedUnreachable;

  private int relapses;
  private long liveSinceNanos;

  CandidateWatch(FailoverWatch failover, SharedSource sharedSource, Loop loop) {
    this.failover = failover;
    this.sharedSource = sharedSource;
    this.loop = loop;
    this.catchUp = failover.history.reported() == null ? null : newCatchUp();
    this.stateTimer = loop.schedule(SILENCE_NANOS, this::silent);
    this.watch = sharedSource.open(failover.question(), this);
  }

  boolean hasAnswers() {
    return state == State.PROBATION || state == State.LIVE;
  }

  /** Whether it has answers that are older than those reported. */
  boolean isHeld() {
    return catchUp != null && catchUp.isHeld();
  }

  /** Whether it may take over from a candidate that works. */
  boolean isProven() {
    return state == State.LIVE && !isHeld();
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
    return child != null ? child : watch;
  }

  /** Notes a change that another candidate has reported. See {@link MissedChanges#add}. */
  void missedChange(@Nullable RecordSet before, RecordSet after) {
    catchUp = catchUp == null ? newCatchUp() : catchUp;
    catchUp.missedChange(before, after);
    reconsider();
  }

  /** It is now the current candidate. */
  void takeOver() {
    reconsider();
    if (catchUp != null && failover.isCurrent(this)) {
      catchUp.tookOver();
    }
  }

  void close() {
    outage = null;
    enter(State.FAILED);
    stopCatchingUp();
    closeChild();
    watch.close();
    sharedSource.release();
  }

  @Override
  public void changed(RecordSet records) {
    closeChild();
    accept(records);
  }

  @Override
  public void lost(SourceOutage newOutage) {
    DnsName cut = newOutage.cut();
    Source childZone =
        cut == null ? null : failover.selector.childZone(failover, sharedSource, cut);
    if (childZone == null) {
      closeChild();
      fail(newOutage);
    } else if (child == null) {
      failover.history.setReceived(null);
      child =
          childZone.open(
              failover.question(),
              new SourceListener() {
                @Override
                public void changed(RecordSet records) {
                  accept(records);
                }

                @Override
                public void lost(SourceOutage childOutage) {
                  fail(childOutage);
                }
              });
    }
  }

  private void accept(RecordSet records) {
    boolean first = !hasAnswers();
    boolean changed = !records.equals(answers);
    answers = records;
    if (changed) {
      askedVersion = null;
      cancelVersionQuery();
      if (watch.version() == null) {
        askVersion();
      }
    }
    if (first) {
      sharedSource.delivered();
      liveSinceNanos = loop.nowNanos();
      enter(state == State.FAILED ? State.PROBATION : State.LIVE);
      if (state == State.PROBATION) {
        stateTimer = loop.schedule(PROBATION_TIME.nanos(relapses), this::probationPassed);
      }
      if (catchUp != null) {
        catchUp.answered();
      }
    }
    reconsider();
    if (first) {
      failover.answered(this, records);
    }
  }

  /**
   * Its answers may have come before their serial did, so the serial is noted again whenever it
   * matters.
   */
  void noteVersion() {
    if (catchUp == null && failover.isCurrent(this) && hasAnswers()) {
      failover.history.reached(watch.version());
    }
  }

  private void fail(SourceOutage newOutage) {
    noteVersion();
    if (hasAnswers()) {
      relapses = loop.nowNanos() - liveSinceNanos < STEADY_NANOS ? relapses + 1 : 0;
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
    if (catchUp != null) {
      failover.noteVersion();
    }
    boolean wasHeld = isHeld();
    ZoneVersion version = watch.version() != null ? watch.version() : askedVersion;
    boolean awaitsVersion = version == null && versionQuery != null;
    SharedSource last = failover.history.source();
    boolean sameServer = last != null && last.isSameServer(sharedSource);
    RecordSet respelt = failover.history.respell(received, sameServer);
    RecordSet reportable =
        catchUp == null ? respelt : catchUp.judge(respelt, version, awaitsVersion);
    if (heldAsOlder != (reportable == null && !awaitsVersion)) {
      heldAsOlder = !heldAsOlder;
      recount();
    }
    if (isHeld() != wasHeld) {
      failover.replanSoon();
    }
    if (!failover.isCurrent(this)) {
      return;
    }
    if (reportable == null) {
      failover.report(awaitsVersion ? null : BEHIND);
      return;
    }
    if (catchUp != null && catchUp.isDone()) {
      catchUp = null;
      failover.history.setVersion(version);
    }
    failover.history.add(sharedSource, reportable, version);
    // A rename that the catch-up has masked is still to come.
    if (reportable.equals(respelt)) {
      failover.history.setReceived(received);
    } else if (!sameServer) {
      failover.history.setReceived(null);
    }
    failover.report(reportable);
  }

  private void enter(State next) {
    stateTimer.cancel();
    int before = hasAnswers() ? 1 : 0;
    state = next;
    sharedSource.liveChanged((hasAnswers() ? 1 : 0) - before);
    heldAsOlder &= hasAnswers();
    recount();
  }

  /** Brings its share of the {@link QuestionCounts} up to date. */
  void recount() {
    QuestionCounts counts = sharedSource.counts(failover.selector.countedZone(failover));
    SourceOutage.Kind failure = state == State.FAILED && outage != null ? outage.kind() : null;
    boolean unreachable =
        failure == SourceOutage.Kind.UNREACHABLE || failure == SourceOutage.Kind.UNTRUSTED;
    countedLive = move(countedLive, hasAnswers() ? counts.live : null);
    countedBehind =
        move(
            countedBehind,
            heldAsOlder || failure == SourceOutage.Kind.BEHIND ? counts.behind : null);
    countedUnreachable = move(countedUnreachable, unreachable ? counts.unreachable : null);
  }

  private static @Nullable AtomicInteger move(
      @Nullable AtomicInteger from, @Nullable AtomicInteger to) {
    if (to != null) {
      to.incrementAndGet();
    }
    if (from != null) {
      from.decrementAndGet();
    }
    return to;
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

  private CatchUp newCatchUp() {
    return new CatchUp(loop, failover.history, this::watch, this::timePassed);
  }

  private void timePassed() {
    if (isHeld() && askedVersion != null && versionQuery == null) {
      askVersion();
    }
    reconsider();
  }

  private void askVersion() {
    cancelVersionQuery();
    boolean urgent = catchUp != null && !Objects.equals(answers, failover.history.reported());
    versionQuery =
        failover.selector.askVersion(
            failover,
            sharedSource,
            urgent,
            version -> {
              versionQuery = null;
              askedVersion = version;
              reconsider();
            });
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

  private void closeChild() {
    if (child != null) {
      child.close();
      child = null;
      failover.history.setReceived(null);
    }
  }
}
