package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.RequestQueue;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.source.ChangeReporter;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.SourceOutage;
import org.jspecify.annotations.Nullable;

/**
 * Audits an established LLQ with ordinary queries, one at a time, and acts on their results.
 *
 * <pre>
 * State      Event                                       Next
 * IDLE       an audit is due or requested                ASKING
 * ASKING     an urgent audit, after the query was sent   ASK_AGAIN
 * ASKING     the result                                  IDLE, perhaps with the alarm set
 * ASK_AGAIN  the result                                  ASKING, if an audit can be had
 * any        the LLQ ends                                STOPPED
 * </pre>
 *
 * <p>For example, a routine query leaves at 0 ms, and at 5 ms the listener requests an audit. The
 * result at 20 ms is merged, but may be older than the request, so a second query leaves. Its
 * answer at 40 ms ends the request.
 */
final class Auditor {
  /** What an audit can find that ends the LLQ. */
  interface Owner {
    void becameAlias(QueryResult result);

    /** A cache disagrees, so the server should be asked for a new ACK. */
    void disputed();
  }

  private enum State {
    IDLE,
    ASKING,
    ASK_AGAIN,
    STOPPED
  }

  // How long the rest of a partial ACK may take when nothing that we hold depends on it.
  private static final long REST_OF_ACK = LlqTimeouts.SECOND / 4;

  private final LlqSourceContext server;
  private final Question question;
  private final ChangeReporter reporter;
  private final Reconciler reconciler;
  private final Owner owner;
  private final long ackNanos;
  private State state = State.IDLE;

  /** Null until it is first needed, which for most questions is never. */
  private @Nullable Alarm alarm;

  /** Set only in ASKING and ASK_AGAIN. */
  private RequestQueue.@Nullable Entry query;

  /** Whether a request made by {@link #confirm} is open. */
  private boolean confirming;

  private boolean mayDispute;
  private int failures;

  Auditor(
      LlqSourceContext server,
      Question question,
      ChangeReporter reporter,
      Reconciler reconciler,
      Owner owner) {
    this.server = server;
    this.question = question;
    this.reporter = reporter;
    this.reconciler = reconciler;
    this.owner = owner;
    ackNanos = server.loop().nowNanos();
    keepAuditingDiscovered();
  }

  /** Nothing else would find an event that was lost on its way from a discovered dnsextd. */
  private void keepAuditingDiscovered() {
    if (server.audits().losesEvents()) {
      auditWithin(server.timeouts().pollGap);
    }
  }

  void audit(RequestQueue.Priority priority) {
    if (state == State.STOPPED) {
      return;
    }
    if (query == null) {
      state = State.ASKING;
      query = server.audits().prepare(question, this::answered);
    } else if (query.isSent() && priority == RequestQueue.Priority.URGENT) {
      state = State.ASK_AGAIN;
    }
    query.enqueue(priority);
  }

  /**
   * Audits on request. The request is open until a later query has an answer.
   *
   * @param mayDispute whether a cache that disagrees may then cause a new setup
   */
  void confirm(boolean mayDispute) {
    this.mayDispute = mayDispute;
    confirming = true;
    reconciler.expectLateEvents();
    audit(RequestQueue.Priority.URGENT);
  }

  boolean isConfirming() {
    return confirming || reconciler.isUnsettled();
  }

  /** Audits what the reconciler holds back, or accepts it if the server speaks only LLQ. */
  void settle() {
    if (!server.audits().isLlqOnly()) {
      audit(RequestQueue.Priority.URGENT);
    } else if (state != State.STOPPED && reconciler.isUnsettled() && !awaitsRestOfAck()) {
      reconciler.believeServer(true);
    }
  }

  void stop() {
    state = State.STOPPED;
    if (alarm != null) {
      alarm.cancel();
    }
    if (query != null) {
      query.cancel();
      query = null;
    }
  }

  private void answered(QueryResult result) {
    boolean again = state == State.ASK_AGAIN;
    state = State.IDLE;
    query = null;
    keepAuditingDiscovered();
    SourceOutage failure = AuditQueries.outageOf(result);
    failures = failure == null ? 0 : failures + 1;
    boolean requested = confirming;
    confirming &= again || (failure != null && !server.audits().mayBeLlqOnly(result));
    if (failure != null) {
      failed(result, failure);
    } else if (result.isAliasFor(question) && reconciler.hasAddedSince(result, question.type())) {
      // The alias may have gone again.
      confirming |= requested;
      auditWithin(server.timeouts().lag + 1);
    } else if (result.isAliasFor(question)) {
      owner.becameAlias(result);
    } else if (!server.audits().isCurrent(result)) {
      answeredFromCache(result, requested);
    } else if (reconciler.merge(result)) {
      auditWithin(server.timeouts().lag + 1);
    }
    if (again && confirming) {
      confirm(mayDispute);
    } else if (again) {
      settle();
    }
  }

  private void failed(QueryResult result, SourceOutage failure) {
    if (server.audits().mayBeLlqOnly(result)) {
      boolean removesNothing = server.onlySource() && reconciler.answers().isEmpty();
      if (reconciler.isUnsettled()
          && !awaitsRestOfAck()
          && !reconciler.believeServer(removesNothing || server.audits().isLlqOnly())) {
        reporter.lose(failure);
      }
      return;
    }
    auditWithin(server.timeouts().backOff(failures));
    // A single query without a reply may be a lost datagram.
    if (reconciler.isUnsettled() || result.kind() != QueryResult.Kind.NO_REPLY || failures > 1) {
      reporter.lose(failure);
    }
  }

  /**
   * A cache may be older than the server. So it only decides whether there are really no answers,
   * or gives cause to ask the server for a new ACK.
   */
  private void answeredFromCache(QueryResult result, boolean requested) {
    boolean due =
        (requested && mayDispute && !reconciler.isUnsettled())
            || (server.audits().losesEvents()
                && server.loop().nowNanos() - ackNanos >= LlqTimeouts.DISCOVERED_POLL);
    if (due && !reconciler.answers().equals(result.records())) {
      confirming |= requested;
      owner.disputed();
      return;
    }
    boolean mayBeEmpty = result.records().isEmpty() || server.audits().isSurelyNotDnsextd();
    if (!awaitsRestOfAck()
        && (reconciler.claimMissedAdds() || !reconciler.believeServer(mayBeEmpty))) {
      long ttl =
          result.records().list().stream()
              .mapToLong(DnsRecord::ttl)
              .max()
              .orElse(result.ttlSeconds());
      long untilDropped = (ttl + 1) * LlqTimeouts.SECOND;
      if (reconciler.isFetchedAfterServerSpoke(result, untilDropped)) {
        // The removes were false, and must not take effect along with the next event.
        reconciler.adopt(result);
      } else {
        auditWithin(Math.min(untilDropped, LlqTimeouts.DISCOVERED_POLL));
      }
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
    if (state != State.STOPPED && nanos != LlqTimeouts.NEXT_CHECK) {
      alarm = alarm == null ? new Alarm(server.loop(), this::settle) : alarm;
      alarm.setWithin(nanos);
    }
  }
}
