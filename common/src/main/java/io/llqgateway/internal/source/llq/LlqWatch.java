package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.source.ChangeReporter;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/**
 * Keeps one question followed: by an LLQ where that is safe and works, and by ordinary queries
 * while the name is an alias or its answers are too large for an ACK.
 *
 * <p>dnsextd crashes on the challenge response for an alias, so that step is taken only just after
 * an ordinary query. The listener may close the watch from any callback, so nothing is started
 * after one without a look at the state.
 */
final class LlqWatch implements Watch, UpstreamLlq.Owner {
  private static final int MAX_RECORDS = 100_000;
  private static final int POLLS_BETWEEN_SETUPS = 10;

  private enum State {
    /** Without an LLQ, until the next check or the alarm. */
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
  private final Consumer<LlqWatch> onClose;
  private final ChangeReporter reported;
  private final Reconciler reconciler;
  private final Alarm alarm;
  private State state = State.IDLE;
  private @Nullable UpstreamLlq llq;
  private @Nullable Auditor auditor;
  private RequestQueue.@Nullable Turn query;
  private @Nullable AuditResult checked;

  /** When an audit was asked for that no auditor has taken and no query has answered. */
  private @Nullable Long auditNanos;

  private long disputedNanos;
  private int unacknowledgedSize;
  private int pollsLeft;
  private int failures;

  LlqWatch(
      LlqSourceContext server,
      Question question,
      SourceListener listener,
      Consumer<LlqWatch> onClose) {
    this.server = server;
    this.question = question;
    this.onClose = onClose;
    reported = new ChangeReporter(listener);
    reconciler = new Reconciler(server, reported);
    alarm = new Alarm(server.loop(), () -> begin(RequestQueue.Priority.ROUTINE));
    disputedNanos = server.loop().nowNanos() - LlqTimeouts.DISCOVERED_POLL;
  }

  void start() {
    if (question.dnsClass() == DClass.IN && Type.isRR(question.type())) {
      begin(RequestQueue.Priority.SETUP);
    } else {
      state = State.PAUSED;
      SourceOutage outage =
          new SourceOutage(
              SourceOutage.Kind.UNSUPPORTED, "an LLQ is for one record type in class IN");
      server.loop().execute(() -> reported.lose(outage));
    }
  }

  /** The periodic probe and audit of our own server. */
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
    return !server.timing().own && state != State.LIVE;
  }

  @Override
  public void close() {
    if (state != State.CLOSED) {
      stop(State.CLOSED);
      reported.close();
      onClose.accept(this);
    }
  }

  @Override
  public void challenged() {
    if (server.lookups().isLlqOnly()
        || (checked != null
            && server.loop().nowNanos() - checked.startNanos() < LlqTimeouts.SECOND)) {
      respond();
    } else {
      state = State.CHALLENGED;
      ask(RequestQueue.Priority.URGENT);
    }
  }

  @Override
  public void acknowledged(List<DnsRecord> answers, List<UpstreamLlq.Event> overtaking) {
    AuditResult before = checked;
    Auditor started =
        new Auditor(server, question, reported, reconciler, this::poll, this::disputed);
    state = State.LIVE;
    auditor = started;
    checked = null;
    failures = 0;
    pollsLeft = 0;
    unacknowledgedSize = 0;
    if (before != null
        && overtaking.isEmpty()
        && new HashSet<>(before.records()).equals(new HashSet<>(answers))) {
      adopt(before);
    } else {
      reconciler.claim(answers);
      overtaking.forEach(reconciler::apply);
      started.resolveDoubt();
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
      auditor.resolveDoubt();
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
      unacknowledgedSize = Objects.requireNonNull(checked).size();
      pollsLeft = POLLS_BETWEEN_SETUPS;
      idle();
    } else {
      failed(new SourceOutage(SourceOutage.Kind.UNREACHABLE, "a challenge came, but no ACK"), 0);
    }
  }

  @Override
  public void failed(SourceOutage outage, long pause) {
    if (pause == 0 && server.timing().own) {
      retry(outage);
      return;
    }
    stop(State.PAUSED);
    if (pause != UpstreamLlq.FOREVER) {
      alarm.setIn(pause == 0 ? LlqTimeouts.DISCOVERED_RETRY : pause);
    }
    reported.lose(outage);
  }

  private boolean mayDispute() {
    return server.loop().nowNanos() - disputedNanos >= LlqTimeouts.DISCOVERED_POLL;
  }

  private void disputed() {
    disputedNanos = server.loop().nowNanos();
    begin(RequestQueue.Priority.SETUP);
  }

  private void begin(RequestQueue.Priority priority) {
    stop(State.SETTING_UP);
    if (server.lookups().isLlqOnly()) {
      setUp();
    } else {
      ask(priority);
    }
  }

  private void ask(RequestQueue.Priority priority) {
    query = server.lookups().prepare(question, this::answered);
    query.enqueue(priority);
  }

  private void answered(AuditResult lookup) {
    query = null;
    SourceOutage failure = lookup.failure();
    checked = failure == null ? lookup : null;
    if (failure != null && !server.lookups().mayBeLlqOnly(lookup)) {
      retry(failure);
    } else if (lookup.isAliasFor(question)) {
      poll(lookup);
    } else if (state == State.CHALLENGED) {
      respond();
    } else if (pollsLeft > 0 && (lookup.size() >= unacknowledgedSize || !server.timing().own)) {
      pollsLeft--;
      poll(lookup);
    } else {
      setUp();
    }
  }

  private void setUp() {
    llq = new UpstreamLlq(server, question, this);
    llq.setUp();
  }

  private void respond() {
    state = State.SETTING_UP;
    Objects.requireNonNull(llq).respond();
    if (mayBeTooLarge()) {
      // The ACK may never come, and the listener need not wait to find that out.
      adopt(Objects.requireNonNull(checked));
    }
  }

  private void poll(AuditResult lookup) {
    failures = 0;
    idle();
    adopt(lookup);
  }

  private void adopt(AuditResult lookup) {
    if (auditNanos != null && lookup.startNanos() - auditNanos >= 0) {
      auditNanos = null;
    }
    reconciler.adopt(lookup);
  }

  private void idle() {
    stop(State.IDLE);
    if (!server.timing().own) {
      alarm.setIn(LlqTimeouts.DISCOVERED_POLL);
    }
  }

  private void retry(SourceOutage outage) {
    idle();
    long pause = server.timing().backOff(++failures);
    if (outage.kind() == SourceOutage.Kind.UNREACHABLE && pause != LlqTimeouts.NEXT_CHECK) {
      alarm.setIn(pause);
    }
    reported.lose(outage);
  }

  private void stop(State next) {
    state = next;
    checked = null;
    alarm.cancel();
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
    return event.changes().stream().anyMatch(change -> change.type() != question.type());
  }

  /** A set that has shrunk may still be large in dnsextd's cache. */
  private boolean mayBeTooLarge() {
    return checked != null && (checked.size() > Edns.SAFE_PAYLOAD || unacknowledgedSize > 0);
  }
}
