package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceObserver;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.xbill.DNS.Rcode;

/**
 * The ordinary queries that check one server's LLQs, and what can be believed without them.
 *
 * <p>dnsextd relays ordinary queries to the name server that it asks itself, so when they fail it
 * can be neither protected nor believed. Only a server that has never answered one, and shows no
 * mark of dnsextd, is taken to speak LLQ alone. Its word that there are no answers counts once it
 * has sent a TTL that dnsextd never would.
 */
final class AuditQueries {
  /** The TTL that dnsextd sends in place of the real one. */
  static final int PLACEHOLDER_TTL = 1;

  // Each query holds a socket.
  private static final int MAX_OUTSTANDING = 256;

  private final DnsExchange exchange;
  private final SourceConfig config;
  private final LlqTimeouts timing;
  private final RequestQueue pacer;
  private final boolean sameServer;
  private boolean expectsAnswers;
  private boolean realTtls;
  private boolean dnsextd;

  AuditQueries(Loop loop, DnsExchange exchange, SourceConfig config, LlqTimeouts timing) {
    this.exchange = exchange;
    this.config = config;
    this.timing = timing;
    pacer = new RequestQueue(loop, MAX_OUTSTANDING);
    sameServer = config.queries().address().equals(config.address());
  }

  /** A query that is sent once it is enqueued. */
  RequestQueue.Turn prepare(Question question, Consumer<AuditResult> callback) {
    return new Query(question, callback);
  }

  void noteLlqAnswers(List<DnsRecord> records) {
    realTtls = realTtls || records.stream().anyMatch(record -> record.ttl() > PLACEHOLDER_TTL);
  }

  void noteDnsextd() {
    dnsextd = true;
    expectsAnswers = true;
  }

  /** Whether the server has shown the mark of dnsextd, which never resends an event. */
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
  boolean mayBeLlqOnly(AuditResult failed) {
    return !expectsAnswers && sameServer && failed.rcode() != Rcode.SERVFAIL;
  }

  /** Whether the answers are current, and not out of some resolver's cache. */
  boolean isCurrent(AuditResult lookup) {
    return timing.own || sameServer || lookup.authoritative();
  }

  void stop() {
    pacer.stop();
  }

  private final class Query extends RequestQueue.Turn implements DnsExchange.Callback<DnsMessage> {
    private final Question question;
    private final Consumer<AuditResult> callback;
    private final List<Cancellable> attempts = new ArrayList<>(1);

    Query(Question question, Consumer<AuditResult> callback) {
      pacer.super(timing.query);
      this.question = question;
      this.callback = callback;
    }

    @Override
    void transmit(int attempt) {
      config.observer().count(SourceObserver.Activity.QUERY);
      DnsMessage query =
          DnsMessage.of(0, Header.RD, question, Edns.of(Edns.SAFE_PAYLOAD, List.of()));
      attempts.add(exchange.query(config.queries(), query, this));
    }

    @Override
    public void answered(DnsMessage reply) {
      answered();
      AuditResult lookup = AuditResult.of(startNanos(), question, reply);
      expectsAnswers |= lookup.failure() == null;
      callback.accept(lookup);
    }

    @Override
    public void failed(String reason) {
      cancel();
      callback.accept(AuditResult.silence(startNanos(), reason));
    }

    @Override
    void timedOut() {
      failed("no reply");
    }

    @Override
    void release() {
      attempts.forEach(Cancellable::cancel);
    }
  }
}
