package io.llqgateway.internal.llq;

import io.llqgateway.internal.source.Loss;
import io.llqgateway.internal.wire.DnsMessage;
import io.llqgateway.internal.wire.DnsRecord;
import io.llqgateway.internal.wire.Header;
import io.llqgateway.internal.wire.Question;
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
record Lookup(
    long startNanos,
    @Nullable Loss failure,
    int rcode,
    List<DnsRecord> records,
    boolean authoritative,
    int size) {
  static final int SILENCE = -1;

  static Lookup silence(long startNanos, String reason) {
    return failed(startNanos, Loss.Kind.UNREACHABLE, SILENCE, "failed: " + reason);
  }

  static Lookup of(long startNanos, Question question, DnsMessage reply) {
    int rcode = reply.rcode();
    if (rcode != Rcode.NOERROR && rcode != Rcode.NXDOMAIN) {
      Loss.Kind kind = rcode == Rcode.REFUSED ? Loss.Kind.REFUSED : Loss.Kind.UNREACHABLE;
      return failed(startNanos, kind, rcode, "got " + Rcode.string(rcode));
    }
    if (reply.isStale()) {
      return failed(startNanos, Loss.Kind.UNREACHABLE, rcode, "got a stale answer");
    }
    List<DnsRecord> records =
        reply.answers().stream()
            .filter(question::isAnsweredBy)
            // RFC 2181 §8; it also keeps an answer from reading as a remove.
            .map(record -> record.ttl() < 0 ? record.withTtl(0) : record)
            .toList();
    if (records.isEmpty() && isReferral(reply)) {
      return failed(startNanos, Loss.Kind.REFUSED, rcode, "was referred to another server");
    }
    return new Lookup(
        startNanos, null, rcode, records, reply.has(Header.AA), reply.toBytes().length);
  }

  boolean isAliasFor(Question question) {
    return question.type() != Type.CNAME && holds(records, Type.CNAME);
  }

  /** When a cache will have dropped these records. */
  long expiresInNanos() {
    return (records.stream().mapToLong(DnsRecord::ttl).max().orElse(0) + 1) * Timing.SECOND;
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

  private static Lookup failed(long startNanos, Loss.Kind kind, int rcode, String what) {
    Loss loss = new Loss(kind, "an ordinary query " + what);
    return new Lookup(startNanos, loss, rcode, List.of(), false, 0);
  }
}
