package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.exchange.RequestQueue;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.io.LinkedMembers;
import io.llqgateway.internal.source.ChangeReporter;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/**
 * Keeps one question followed: by an LLQ where that is safe and works, and by ordinary queries
 * while the name is an alias or its answers are too large for an ACK.
 *
 * <p>dnsextd crashes on the challenge response for an alias, so that step is taken only just after
 * an ordinary query. The listener may close the watch from any callback, so the state is checked
 * before anything is started after one.
 */
final class LlqWatch extends LinkedMembers.Member<LlqWatch>
    implements Watch, UpstreamLlq.Owner, Auditor.Owner {
  private static final int MAX_RECORDS = 100_000;
  private static final int POLLS_BETWEEN_SETUPS = 10;

  private enum State {
    /** Without an LLQ, until the next check or the retry. */
    IDLE,
    /** Without an LLQ, and no check may try for one. */
    PAUSED,
    SETTING_UP,
    /** The challenge is here, and awaits a fresh query. */
    CHALLENGED,
    LIVE,
    CLOSED
  }

  private final LlqSourceContext server;
  private final Question question;

  private final ChangeReporter reporter;
  private final Reconciler reconciler;
  private Cancellable retry = Cancellable.NONE;

  /** Limits the new setups that a cache can cause by disagreeing with the LLQ. Null before any. */
  private @Nullable Cooldown disputes;

  private State state = State.IDLE;
  private @Nullable UpstreamLlq llq;
  private @Nullable Auditor auditor;
  private RequestQueue.@Nullable Entry query;
  private @Nullable QueryResult lastAnswer;

  /** When an audit was requested, until an auditor takes it over or a later query answers it. */
  private @Nullable Long auditNanos;

  /** Whether the answers are those of a poll, which any later query may replace. */
  private boolean polled;

  private int unacknowledgedSize;
  private int pollsLeft;
  private int failures;

  LlqWatch(LlqSourceContext server, Question question, SourceListener listener) {
    this.server = server;
    this.question = question;

    reporter = new ChangeReporter(listener);
    reconciler = new Reconciler(server, reporter);
  }

  void start() {
    if (question.dnsClass() == DClass.IN && Type.isRR(question.type())) {
      begin(RequestQueue.Priority.SETUP);
    } else {
      state = State.PAUSED;
      SourceOutage outage =
          new SourceOutage(
              SourceOutage.Kind.UNSUPPORTED, "an LLQ is for one record type in class IN");
      server.loop().execute(() -> reporter.lose(outage));
    }
  }

  /** The periodic refresh and audit at a configured server. */
  void check() {
    if (llq != null && auditor != null) {
      llq.refresh(RequestQueue.Priority.ROUTINE);
      auditor.audit(RequestQueue.Priority.ROUTINE);
    } else if (state == State.IDLE) {
      begin(RequestQueue.Priority.ROUTINE);
    }
  }

  @Override
  public void audit() {
    if (auditor != null) {
      auditor.confirm(mayDispute());
      return;
    }
    auditNanos = server.loop().nowNanos();
    if (state == State.IDLE) {
      begin(RequestQueue.Priority.URGENT);
    }
  }

  @Override
  public boolean isAuditing() {
    return auditNanos != null || (auditor != null && auditor.isConfirming());
  }

  @Override
  public boolean lags() {
    return !server.policy().isConfigured() && state != State.LIVE;
  }

  @Override
  public void close() {
    if (state != State.CLOSED) {
      stop(State.CLOSED);
      reporter.close();
      server.watches().remove(this);
    }
  }

  @Override
  public void challenged() {
    if (server.audits().isLlqOnly() || isAnswerRecent(LlqTimeouts.SECOND)) {
      respond();
    } else {
      state = State.CHALLENGED;
      ask(RequestQueue.Priority.URGENT);
    }
  }

  @Override
  public void acknowledged(List<DnsRecord> answers, List<UpstreamLlq.Event> overtaking) {
    // Both may be out of date if the ACK was long on its way.
    QueryResult before =
        lastAnswer == null || predatesAudit(lastAnswer) || !isAnswerRecent(2 * LlqTimeouts.SECOND)
            ? null
            : lastAnswer;
    Auditor started = new Auditor(server, question, reporter, reconciler, this);
    state = State.LIVE;
    polled = false;
    auditor = started;
    lastAnswer = null;
    failures = 0;
    pollsLeft = 0;
    unacknowledgedSize = 0;
    if (before != null && overtaking.isEmpty() && before.records().equals(RecordSet.of(answers))) {
      adopt(before);
    } else {
      reconciler.claim(answers);
      overtaking.forEach(reconciler::apply);
      // The audit below settles the ACK too.
      if (auditNanos == null || server.audits().isLlqOnly()) {
        started.settle();
      }
    }
    if (auditNanos != null) {
      auditNanos = null;
      started.confirm(mayDispute());
    }
  }

  @Override
  public void changed(UpstreamLlq.Event event) {
    if (reconciler.size() > MAX_RECORDS) {
      failed(
          new SourceOutage(SourceOutage.Kind.REFUSED, "more than " + MAX_RECORDS + " answers"), 0);
    } else if ((reconciler.apply(event) || reconciler.hasClaim() || addsAlias(event))
        && auditor != null) {
      auditor.settle();
    }
  }

  @Override
  public void forgotten() {
    begin(RequestQueue.Priority.SETUP);
  }

  /** dnsextd sends no ACK that is too large, and a path may drop one that needs fragments. */
  @Override
  public void unacknowledged() {
    if (mayBeTooLarge()) {
      unacknowledgedSize = Objects.requireNonNull(lastAnswer).answerBytes();
      pollsLeft = POLLS_BETWEEN_SETUPS;
      idle();
    } else {
      // A small set may be large in dnsextd's cache. A gateway polls a server that declines an LLQ.
      boolean declines =
          lastAnswer != null && server.policy().isConfigured() && !server.onlySource();
      SourceOutage.Kind kind =
          declines ? SourceOutage.Kind.UNSUPPORTED : SourceOutage.Kind.UNREACHABLE;
      failed(new SourceOutage(kind, "a challenge came, but no ACK"), 0);
    }
  }

  @Override
  public void failed(SourceOutage outage, long pause) {
    if (pause == 0 && server.policy().isConfigured()) {
      retry(outage);
      return;
    }
    stop(State.PAUSED);
    if (pause != UpstreamLlq.FOREVER) {
      beginIn(pause == 0 ? LlqTimeouts.DISCOVERED_RETRY : pause);
    }
    reporter.lose(outage);
  }

  @Override
  public void becameAlias(QueryResult result) {
    poll(result);
  }

  @Override
  public void disputed() {
    disputes = new Cooldown(server.loop(), Duration.ofNanos(LlqTimeouts.DISCOVERED_POLL));
    disputes.start();
    begin(RequestQueue.Priority.SETUP);
  }

  private boolean isAnswerRecent(long nanos) {
    return lastAnswer != null && server.loop().nowNanos() - lastAnswer.sentNanos() < nanos;
  }

  private boolean mayDispute() {
    return disputes == null || disputes.isOver();
  }

  private void beginIn(long nanos) {
    retry.cancel();
    retry = server.loop().schedule(nanos, () -> begin(RequestQueue.Priority.ROUTINE));
  }

  private void begin(RequestQueue.Priority priority) {
    stop(State.SETTING_UP);
    if (server.audits().isLlqOnly()) {
      setUp();
    } else {
      ask(priority);
    }
  }

  private void ask(RequestQueue.Priority priority) {
    query = server.audits().prepare(question, this::answered);
    query.enqueue(priority);
  }

  private void answered(QueryResult result) {
    query = null;
    SourceOutage failure = AuditQueries.outageOf(result);
    lastAnswer = failure == null ? result : null;
    if (failure != null && !server.audits().mayBeLlqOnly(result)) {
      retry(failure);
    } else if (result.isAliasFor(question)) {
      poll(result);
    } else if (state == State.CHALLENGED) {
      respond();
    } else if (pollsLeft > 0
        && (result.answerBytes() >= unacknowledgedSize || !server.policy().isConfigured())) {
      pollsLeft--;
      poll(result);
    } else {
      setUp();
      if (polled && failure == null) {
        // Otherwise the LLQ's first events would be applied to the answers of an earlier poll.
        adopt(result);
      }
    }
  }

  private void setUp() {
    llq = new UpstreamLlq(server, question, this);
    llq.setUp();
  }

  private void respond() {
    state = State.SETTING_UP;
    Objects.requireNonNull(llq).respond();
    if (lastAnswer != null && (polled || mayBeTooLarge())) {
      // The ACK may never come, and the listener need not wait to find that out.
      adopt(lastAnswer);
    }
  }

  private void poll(QueryResult result) {
    failures = 0;
    polled = true;
    idle();
    adopt(result);
  }

  private void adopt(QueryResult result) {
    if (!predatesAudit(result)) {
      auditNanos = null;
    }
    reconciler.adopt(result);
  }

  /** Whoever requested the audit may have seen newer answers than these. */
  private boolean predatesAudit(QueryResult result) {
    return auditNanos != null && result.sentNanos() - auditNanos < 0;
  }

  private void idle() {
    stop(State.IDLE);
    if (server.timeouts().pollGap != LlqTimeouts.NEXT_CHECK) {
      beginIn(server.timeouts().pollGap);
    }
  }

  private void retry(SourceOutage outage) {
    idle();
    long pause = server.timeouts().backOff(++failures);
    if (outage.kind() == SourceOutage.Kind.UNREACHABLE && pause != LlqTimeouts.NEXT_CHECK) {
      beginIn(pause);
    }
    reporter.lose(outage);
  }

  private void stop(State next) {
    state = next;
    lastAnswer = null;
    retry.cancel();
    retry = Cancellable.NONE;
    if (query != null) {
      query.cancel();
      query = null;
    }
    if (auditor != null) {
      if (auditor.isConfirming()) {
        auditNanos = server.loop().nowNanos();
      }
      auditor.stop();
      auditor = null;
    }
    if (llq != null) {
      llq.end();
      llq = null;
    }
  }

  private boolean addsAlias(UpstreamLlq.Event event) {
    for (DnsRecord change : event.changes()) {
      if (change.type() != question.type()) {
        return true;
      }
    }
    return false;
  }

  /** A set that has shrunk may still be large in dnsextd's cache. */
  private boolean mayBeTooLarge() {
    return lastAnswer != null
        && (lastAnswer.answerBytes() > Edns.SAFE_PAYLOAD || unacknowledgedSize > 0);
  }
}
