package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.source.SourceOutage;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/**
 * The outcome of an ordinary query.
 *
 * @param startNanos when it was first sent; the answers are no older
 * @param failure null if the server gave the answers, even if there are none
 * @param rcode that of the reply, or {@link #SILENCE}
 * @param size the bytes of the whole reply
 */
record AuditResult(
    long startNanos,
    @Nullable SourceOutage failure,
    int rcode,
    List<DnsRecord> records,
    boolean authoritative,
    int size) {
  static final int SILENCE = -1;

  static AuditResult silence(long startNanos, String reason) {
    return failed(startNanos, SourceOutage.Kind.UNREACHABLE, SILENCE, "failed: " + reason);
  }

  static AuditResult of(long startNanos, Question question, DnsMessage reply) {
    int rcode = reply.rcode();
    if (rcode != Rcode.NOERROR && rcode != Rcode.NXDOMAIN) {
      SourceOutage.Kind kind =
          rcode == Rcode.REFUSED ? SourceOutage.Kind.REFUSED : SourceOutage.Kind.UNREACHABLE;
      return failed(startNanos, kind, rcode, "got " + Rcode.string(rcode));
    }
    if (reply.isStale()) {
      return failed(startNanos, SourceOutage.Kind.UNREACHABLE, rcode, "got a stale answer");
    }
    List<DnsRecord> records =
        reply.answers().stream()
            .filter(question::isAnsweredBy)
            // RFC 2181 §8; it also keeps an answer from reading as a remove.
            .map(record -> record.ttl() < 0 ? record.withTtl(0) : record)
            .toList();
    if (records.isEmpty() && isReferral(reply)) {
      return failed(startNanos, SourceOutage.Kind.REFUSED, rcode, "was referred to another server");
    }
    return new AuditResult(
        startNanos, null, rcode, records, reply.has(Header.AA), reply.toBytes().length);
  }

  boolean isAliasFor(Question question) {
    return question.type() != Type.CNAME && holds(records, Type.CNAME);
  }

  /** When a cache will have dropped these records. */
  long expiresInNanos() {
    return (records.stream().mapToLong(DnsRecord::ttl).max().orElse(0) + 1) * LlqTimeouts.SECOND;
  }

  private static boolean isReferral(DnsMessage reply) {
    return reply.rcode() == Rcode.NOERROR
        && !reply.has(Header.AA)
        && holds(reply.authority(), Type.NS)
        && !holds(reply.authority(), Type.SOA);
  }

  private static boolean holds(List<DnsRecord> records, int type) {
    return records.stream().anyMatch(record -> record.type() == type);
  }

  private static AuditResult failed(
      long startNanos, SourceOutage.Kind kind, int rcode, String what) {
    SourceOutage outage = new SourceOutage(kind, "an ordinary query " + what);
    return new AuditResult(startNanos, outage, rcode, List.of(), false, 0);
  }
}
