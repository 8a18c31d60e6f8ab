package io.llqgateway.internal.source.failover;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.LinkedMembers;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.source.ZoneVersion;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Follows one question at the best source that works.
 *
 * <p>It opens a candidate at the best source, and one at the next whenever those above have failed.
 * The listener gets the answers of one candidate, the current one. Failed candidates above it stay
 * open, because a source retries as its protocol allows; those below it are closed. A candidate
 * takes over only once it has answers, so a move shows nothing but the true difference. It replaces
 * one that works only once its answers are the same or newer. At rest only one holds a
 * subscription.
 */
public final class FailoverWatch extends LinkedMembers.Member<FailoverWatch> implements Watch {
  private static final SourceOutage MOVING =
      new SourceOutage(
          SourceOutage.Kind.REFUSED, "a reload has moved the question to another zone");

  final AnswerHistory history = new AnswerHistory();
  private final Question question;
  private final SourceListener listener;
  final SourceSelector selector;
  private final FailoverScheduler scheduler;

  /** Never changed in place, because callbacks replace it while it is walked. */
  private List<CandidateWatch> candidates = List.of();

  private @Nullable CandidateWatch current;
  private @Nullable SourceOutage reportedOutage;

  /** What the current candidate last reported; null if it has only just taken over. */
  private @Nullable RecordSet reportedAnswers;

  private boolean reportedLags;
  private boolean everAnswered;
  private boolean closed;

  /** It does nothing before {@link #start}. */
  public FailoverWatch(
      Question question,
      SourceListener listener,
      SourceSelector selector,
      FailoverScheduler scheduler) {
    this.question = question;
    this.listener = listener;
    this.selector = selector;
    this.scheduler = scheduler;
  }

  /**
   * Opens the first candidate at once, however many moves are waiting. The listener is not called.
   */
  public void start() {
    List<SharedSource> sharedSources = selector.plan(this).sharedSources();
    if (sharedSources.isEmpty()
        || sharedSources.get(0).holderOf(question) != null
        || !candidateAt(sharedSources.get(0)).isPromising()) {
      scheduler.loop().execute(this::replan);
    }
  }

  public Question question() {
    return question;
  }

  /** The source that is delivering the answers now. */
  public @Nullable SharedSource sharedSource() {
    return current == null ? null : current.sharedSource;
  }

  /** What has lately gone wrong with this question at that source. */
  public @Nullable SourceOutage outageAt(SharedSource sharedSource) {
    CandidateWatch candidate = find(sharedSource);
    return candidate == null ? null : candidate.outage();
  }

  /**
   * Unless the last answers came from such a source, those of the next are not compared with them.
   */
  public void forgetUnlessFrom(Predicate<SharedSource> kept) {
    SharedSource last = history.source();
    if (last != null && !kept.test(last)) {
      history.forgetEvidence();
    }
  }

  /** Asks the selector for a new plan, when the scheduler allows. */
  public void replanSoon() {
    if (!closed) {
      scheduler.add(this);
    }
  }

  @Override
  public void audit() {
    if (current != null) {
      current.watch().audit();
    } else {
      // Whichever recovers must not end the outage with answers from before this request.
      candidates.forEach(candidate -> candidate.watch().audit());
    }
  }

  @Override
  public boolean isAuditing() {
    return current != null && current.watch().isAuditing();
  }

  @Override
  public boolean lags() {
    return current != null && current.watch().lags();
  }

  @Override
  public boolean seesWildcards() {
    return current != null && current.watch().seesWildcards();
  }

  @Override
  public @Nullable ZoneVersion version() {
    return current == null ? null : current.watch().version();
  }

  @Override
  public @Nullable SourceKind kind() {
    return current == null ? null : current.sharedSource.kind();
  }

  @Override
  public void close() {
    if (!closed) {
      closed = true;
      current = null;
      scheduler.remove(this);
      keepOnly(List.of());
      selector.closed(this);
    }
  }

  /** Makes the candidates match the plan, and returns whether any was opened or closed. */
  boolean replan() {
    if (closed) {
      return false;
    }
    SourceSelector.Plan plan = selector.plan(this);
    reviewReferrals(plan.sharedSources());
    if (closed) {
      return false;
    }
    List<CandidateWatch> before = candidates;
    SourceOutage unavailableReason = plan.unavailableReason();
    SourceOutage evicted = null;
    if (current != null
        && unavailableReason != null
        && !plan.sharedSources().contains(current.sharedSource)
        && (plan.sharedSources().isEmpty() || unavailableReason.kind() == SourceOutage.Kind.LOOP)) {
      current = null;
      evicted = unavailableReason;
    }
    keepOnly(plan.sharedSources());
    // A reload may have put the question in another zone, or given its zone a second server.
    candidates.forEach(CandidateWatch::recount);
    candidates.forEach(CandidateWatch::askVersionIfUnknown);
    CandidateWatch last = openDownTo(plan.sharedSources());
    if (closed) {
      return true;
    }
    if (last != null && last.hasAnswers() && !last.isHeld()) {
      if (current == null
          || isCurrent(last)
          || current.isHeld()
          || last.mayReplace(current, mayStay(current, last, plan))) {
        adopt(last);
        keepOnly(
            plan.sharedSources().subList(0, plan.sharedSources().indexOf(last.sharedSource) + 1));
      } else if (last.startsDispute()) {
        current.watch().audit();
      }
    } else if (current == null) {
      CandidateWatch working =
          candidates.stream().filter(CandidateWatch::hasAnswers).findFirst().orElse(null);
      if (working != null) {
        adopt(working);
      } else if (evicted != null) {
        report(evicted);
      } else if (last == null || last.outage() != null) {
        // Report the outage only after every source has failed.

        report(unavailableReason != null || last == null ? unavailableReason : last.outage());
      }
    }
    return !candidates.equals(before);
  }

  /** A candidate that is about to be dropped keeps working until the next takes over. */
  private void reviewReferrals(List<SharedSource> planned) {
    for (CandidateWatch candidate : candidates) {
      if (planned.contains(candidate.sharedSource)) {
        candidate.follower.review();
      }
    }
  }

  /**
   * A source takes a question only once. After a reload, the watch of a parent zone may still have
   * it open at the child zone's source, or the reverse.
   */
  private void claim(SharedSource sharedSource) {
    FailoverWatch holder = sharedSource.holderOf(question);
    if (holder != null && !holder.equals(this)) {
      holder.leaveUnlessPlanned(sharedSource);
    }
  }

  private void leaveUnlessPlanned(SharedSource left) {
    if (selector.plan(this).sharedSources().contains(left)) {
      return;
    }
    boolean wasCurrent = left.equals(sharedSource());
    if (wasCurrent) {
      noteVersion();
      current = null;
    }
    close(Objects.requireNonNull(find(left)));
    replanSoon();
    if (wasCurrent) {
      report(MOVING);
    }
  }

  /**
   * Whether a question may stay at a working source until the next agrees with it. A reload may
   * give its server a new source, which knows nothing yet of the latest changes.
   */
  private boolean mayStay(CandidateWatch working, CandidateWatch next, SourceSelector.Plan plan) {
    SharedSource at = working.sharedSource;
    boolean wanted =
        plan.sharedSources().contains(at)
            ? !at.isSameServer(next.sharedSource)
            : plan.sharedSources().stream().anyMatch(at::isSameServer);
    return wanted && !selector.isDown(this, at);
  }

  Loop loop() {
    return scheduler.loop();
  }

  /** A candidate has learnt the version of its answers, which others may have been waiting for. */
  void dated() {
    if (candidates.size() > 1) {
      candidates.stream().filter(other -> !isCurrent(other)).forEach(CandidateWatch::reconsider);
      replanSoon();
    }
  }

  void noteVersion() {
    if (current != null) {
      current.noteVersion();
    }
  }

  boolean isCurrent(CandidateWatch candidate) {
    return candidate.equals(current);
  }

  /**
   * The candidate has its first answers, or its first after an outage. It is not the current one.
   */
  void answered(CandidateWatch candidate, RecordSet records) {
    SourceSelector.Outcome fresh =
        records.isEmpty() ? SourceSelector.Outcome.EMPTY : SourceSelector.Outcome.RECORDS;
    selector.observed(
        this,
        candidate.sharedSource,
        everAnswered && candidates.size() > 1 ? SourceSelector.Outcome.TAKEOVER : fresh);
    if (candidates.size() > 1) {
      replanSoon();
    }
    if (current == null) {
      adopt(candidate);
    }
  }

  /** Passes on the answers of the current candidate. */
  void report(RecordSet records) {
    RecordSet before = reportedAnswers;
    if (before != null
        && reportedOutage == null
        && before.isIdenticalTo(records)
        && current != null
        && current.watch().lags() == reportedLags) {
      return;
    }
    reportedAnswers = records;
    reportedOutage = null;
    reportedLags = lags();
    for (CandidateWatch candidate : candidates) {
      if (!isCurrent(candidate) && !records.equals(before)) {
        candidate.missedReport();
      }
    }
    listener.changed(records);
  }

  void lost(CandidateWatch candidate, SourceOutage outage) {
    selector.observed(this, candidate.sharedSource, SourceSelector.Outcome.OUTAGE);
    replanSoon();
    if (isCurrent(candidate)) {
      current = null;
      report(outage);
    }
  }

  void silent(CandidateWatch candidate) {
    selector.observed(this, candidate.sharedSource, SourceSelector.Outcome.SILENCE);
  }

  /** Opens candidates down to the first that works or may yet work, or else to the last. */
  private @Nullable CandidateWatch openDownTo(List<SharedSource> sharedSources) {
    CandidateWatch candidate = null;
    for (SharedSource sharedSource : sharedSources) {
      claim(sharedSource);
      if (closed) {
        return null;
      }
      candidate = candidateAt(sharedSource);
      if (candidate.isPromising()) {
        break;
      }
    }
    return candidate;
  }

  private void adopt(CandidateWatch candidate) {
    if (!isCurrent(candidate)) {
      current = candidate;
      everAnswered = true;
      reportedAnswers = null;
      candidate.takeOver();
    }
  }

  void report(@Nullable SourceOutage outage) {
    if (outage != null && !outage.equals(reportedOutage)) {
      reportedOutage = outage;
      listener.lost(outage);
    }
  }

  /** Closes the candidates at other sources, except the current one. */
  private void keepOnly(List<SharedSource> sharedSources) {
    for (CandidateWatch candidate : candidates) {
      if (!isCurrent(candidate) && !sharedSources.contains(candidate.sharedSource)) {
        close(candidate);
      }
    }
  }

  private void close(CandidateWatch candidate) {
    candidates =
        List.copyOf(candidates.stream().filter(other -> !other.equals(candidate)).toList());
    candidate.close();
  }

  private CandidateWatch candidateAt(SharedSource sharedSource) {
    CandidateWatch candidate = find(sharedSource);
    if (candidate == null) {
      candidate = new CandidateWatch(this, sharedSource);
      List<CandidateWatch> more = new ArrayList<>(candidates);
      more.add(candidate);
      candidates = List.copyOf(more);
    }
    return candidate;
  }

  private @Nullable CandidateWatch find(SharedSource sharedSource) {
    for (CandidateWatch candidate : candidates) {
      if (candidate.sharedSource.equals(sharedSource)) {
        return candidate;
      }
    }
    return null;
  }
}
