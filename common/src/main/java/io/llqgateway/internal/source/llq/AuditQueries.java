package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.RequestQueue;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.source.SourceOutage;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Sends the ordinary queries that audit one server's LLQs, and notes what kind of server it is.
 *
 * <p>dnsextd relays ordinary queries to the name server that it asks itself. When they fail, its
 * answers may be false, and we cannot keep from it the aliases that crash it. A server counts as
 * speaking only LLQ if it has never answered an ordinary query and shows no sign of dnsextd. Its
 * empty answers are believed once it has sent a TTL that dnsextd never would.
 */
final class AuditQueries {
  /** The TTL that dnsextd sends in place of the real one. */
  static final int PLACEHOLDER_TTL = 1;

  // Each query holds a socket.
  private static final int MAX_OUTSTANDING = 256;

  private final DnsExchange exchange;
  private final SourceConfig config;
  private final LlqTimeouts timeouts;
  private final LlqRequestQueue queue;
  private final boolean sameServer;
  private boolean expectsAnswers;
  private boolean realTtls;
  private boolean dnsextd;

  AuditQueries(Loop loop, DnsExchange exchange, SourceConfig config, LlqTimeouts timeouts) {
    this.exchange = exchange;
    this.config = config;
    this.timeouts = timeouts;
    queue = new LlqRequestQueue(loop, MAX_OUTSTANDING);
    sameServer = config.queries().address().equals(config.address());
  }

  /** A query that is sent once it is enqueued. */
  RequestQueue.Entry prepare(Question question, Consumer<QueryResult> callback) {
    return new Query(question, callback);
  }

  /** Null for an answer. The reason says that it was not the LLQ that failed. */
  static @Nullable SourceOutage outageOf(QueryResult result) {
    SourceOutage outage = result.outage();
    return outage == null
        ? null
        : new SourceOutage(
            outage.kind(), "an ordinary query failed: " + outage.reason(), outage.cut());
  }

  void noteLlqAnswers(List<DnsRecord> records) {
    for (DnsRecord record : records) {
      realTtls |= record.ttl() > PLACEHOLDER_TTL;
    }
  }

  void noteDnsextd() {
    dnsextd = true;
    expectsAnswers = true;
  }

  /** Whether the server has shown a sign of dnsextd, which never resends an event. */
  boolean losesEvents() {
    return dnsextd;
  }

  /** Whether a failed query means that something is wrong. */
  boolean expectsAnswers() {
    return expectsAnswers;
  }

  boolean isSurelyNotDnsextd() {
    return realTtls;
  }

  /** Whether the server has shown that it speaks LLQ only. */
  boolean isLlqOnly() {
    return realTtls && !expectsAnswers && sameServer;
  }

  /** Whether a server that speaks LLQ only would explain the failure. */
  boolean mayBeLlqOnly(QueryResult failed) {
    return !expectsAnswers && sameServer && failed.kind() != QueryResult.Kind.SERVER_FAILURE;
  }

  /** Whether the answers are current, and not out of some resolver's cache. */
  boolean isCurrent(QueryResult result) {
    return config.policy().isConfigured() || sameServer || result.isAuthoritative();
  }

  void stop() {
    queue.stop();
  }

  private final class Query extends LlqRequestQueue.Resent
      implements DnsExchange.Callback<DnsMessage> {
    private final Question question;
    private final Consumer<QueryResult> callback;
    private final List<Cancellable> attempts = new ArrayList<>(1);

    Query(Question question, Consumer<QueryResult> callback) {
      queue.super(timeouts.query);
      this.question = question;
      this.callback = callback;
    }

    @Override
    void transmit(int attempt) {
      config.observer().count(SourceObserver.Activity.QUERY);
      attempts.add(exchange.query(config.queries(), DnsMessage.query(Header.RD, question), this));
    }

    @Override
    public void answered(DnsMessage reply) {
      answered();
      QueryResult result = QueryResult.of(sentNanos(), question, reply);
      expectsAnswers |= result.isAnswer();
      callback.accept(result);
    }

    @Override
    public void failed(String reason) {
      cancel();
      callback.accept(QueryResult.noReply(sentNanos(), reason));
    }

    @Override
    void release() {
      attempts.forEach(Cancellable::cancel);
    }
  }
}
