package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.source.ChangeReporter;
import io.llqgateway.internal.source.SourceOutage;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Checks an established LLQ with ordinary queries, one at a time, and acts on what they say. */
final class Auditor {
  // How long the rest of a partial ACK may take when nothing that we hold depends on it.
  private static final long REST_OF_ACK = LlqTimeouts.SECOND / 4;

  private final LlqSourceContext server;
  private final Question question;
  private final ChangeReporter reported;
  private final Reconciler reconciler;
  private final Consumer<AuditResult> becameAlias;
  private final Runnable disputed;
  private final Alarm alarm;
  private final long ackNanos;
  private RequestQueue.@Nullable Turn query;
  private boolean askAgain;
  private boolean confirming;
  private boolean mayDispute;
  private boolean stopped;
  private int failures;

  Auditor(
      LlqSourceContext server,
      Question question,
      ChangeReporter reported,
      Reconciler reconciler,
      Consumer<AuditResult> becameAlias,
      Runnable disputed) {
    this.server = server;
    this.question = question;
    this.reported = reported;
    this.reconciler = reconciler;
    this.becameAlias = becameAlias;
    this.disputed = disputed;
    alarm = new Alarm(server.loop(), this::resolveDoubt);
    ackNanos = server.loop().nowNanos();
    keepAuditingDiscovered();
  }

  /** Nothing else would find an event that was lost on its way from a discovered dnsextd. */
  private void keepAuditingDiscovered() {
    if (!server.timing().own && server.lookups().losesEvents()) {
      auditWithin(LlqTimeouts.DISCOVERED_POLL);
    }
  }

  void audit(RequestQueue.Priority priority) {
    if (stopped) {
      return;
    }
    if (query == null) {
      query = server.lookups().prepare(question, this::answered);
    }
    askAgain |= query.isRunning() && priority == RequestQueue.Priority.URGENT;
    query.enqueue(priority);
  }

  /**
   * Audits on request. The request is open until a later query has an answer.
   *
   * @param mayDispute whether a cache that disagrees may then cost the server a new setup
   */
  void confirm(boolean mayDispute) {
    this.mayDispute = mayDispute;
    confirming = true;
    audit(RequestQueue.Priority.URGENT);
  }

  boolean isConfirming() {
    return confirming || reconciler.isInDoubt();
  }

  void resolveDoubt() {
    if (!server.lookups().isLlqOnly()) {
      audit(RequestQueue.Priority.URGENT);
    } else if (!stopped && reconciler.isInDoubt() && !awaitsRestOfAck()) {
      reconciler.believeServer(true);
    }
  }

  void stop() {
    stopped = true;
    alarm.cancel();
    if (query != null) {
      query.cancel();
    }
  }

  private void answered(AuditResult lookup) {
    boolean again = askAgain;
    askAgain = false;
    query = null;
    keepAuditingDiscovered();
    SourceOutage failure = lookup.failure();
    failures = failure == null ? 0 : failures + 1;
    boolean requested = confirming;
    confirming &= again || (failure != null && !server.lookups().mayBeLlqOnly(lookup));
    if (failure != null) {
      failed(lookup, failure);
    } else if (lookup.isAliasFor(question) && reconciler.hasAddedSince(lookup, question.type())) {
      // The alias may have gone again.
      confirming |= requested;
      auditWithin(server.timing().lag + 1);
    } else if (lookup.isAliasFor(question)) {
      becameAlias.accept(lookup);
    } else if (!server.lookups().isCurrent(lookup)) {
      answeredFromCache(lookup, requested);
    } else if (reconciler.merge(lookup)) {
      auditWithin(server.timing().lag + 1);
    }
    if (again && confirming) {
      confirm(mayDispute);
    } else if (again) {
      resolveDoubt();
    }
  }

  private void failed(AuditResult lookup, SourceOutage failure) {
    if (server.lookups().mayBeLlqOnly(lookup)) {
      boolean removesNothing = server.onlySource() && reconciler.answers().isEmpty();
      if (reconciler.isInDoubt()
          && !awaitsRestOfAck()
          && !reconciler.believeServer(removesNothing || server.lookups().isLlqOnly())) {
        reported.lose(failure);
      }
      return;
    }
    auditWithin(server.timing().backOff(failures));
    // One silence may be a lost datagram.
    if (reconciler.isInDoubt() || lookup.rcode() != AuditResult.SILENCE || failures > 1) {
      reported.lose(failure);
    }
  }

  /**
   * A cache cannot overrule the server. It can only agree that there are no answers, or give cause
   * to ask the server for a new ACK.
   */
  private void answeredFromCache(AuditResult lookup, boolean requested) {
    boolean due =
        (requested && mayDispute && !reconciler.isInDoubt())
            || (server.lookups().losesEvents()
                && server.loop().nowNanos() - ackNanos >= LlqTimeouts.DISCOVERED_POLL);
    if (due && !reconciler.answers().equals(RecordSet.of(lookup.records()))) {
      confirming |= requested;
      disputed.run();
      return;
    }
    boolean mayBeEmpty = lookup.records().isEmpty() || server.lookups().isSurelyNotDnsextd();
    if (!awaitsRestOfAck() && !reconciler.believeServer(mayBeEmpty)) {
      auditWithin(Math.min(lookup.expiresInNanos(), LlqTimeouts.DISCOVERED_POLL));
    }
  }

  private boolean awaitsRestOfAck() {
    long wait = reconciler.claimLacksRecords() ? LlqTimeouts.LAST_RESEND : REST_OF_ACK;
    long left = ackNanos + wait - server.loop().nowNanos();
    if (reconciler.hasClaim() && left > 0) {
      auditWithin(left);
      return true;
    }
    return false;
  }

  private void auditWithin(long nanos) {
    if (!stopped && nanos != LlqTimeouts.NEXT_CHECK) {
      alarm.setWithin(nanos);
    }
  }
}
