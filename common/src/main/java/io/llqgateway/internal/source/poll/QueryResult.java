package io.llqgateway.internal.source.poll;

import io.llqgateway.internal.dns.Bytes;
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
 * What one reply says about a question.
 *
 * @param outage set if the reply says nothing that can be believed
 * @param records the answers at the name itself: of an alias, only the CNAME
 * @param ttlSeconds how long the answers, or their absence, hold
 * @param soa the SOA record of the name's zone, if the reply shows it
 * @param noSuchName whether the name itself does not exist
 */
public record QueryResult(
    @Nullable SourceOutage outage,
    List<DnsRecord> records,
    int ttlSeconds,
    @Nullable DnsRecord soa,
    boolean noSuchName) {
  private static final int UNKNOWN_TTL_SECONDS = 60;

  // The five numbers that end an SOA record's data (RFC 1035 §3.3.13).
  private static final int SERIAL_FROM_END = 20;
  private static final int MINIMUM_FROM_END = 4;

  static QueryResult failure(SourceOutage.Kind kind, String reason) {
    return new QueryResult(
        new SourceOutage(kind, reason), List.of(), UNKNOWN_TTL_SECONDS, null, false);
  }

  /** Without {@code recursive}, only an authoritative reply counts. */
  static QueryResult of(Question question, DnsMessage reply, boolean recursive) {
    int rcode = reply.rcode();
    if (rcode != Rcode.NOERROR && rcode != Rcode.NXDOMAIN) {
      boolean refused = rcode == Rcode.REFUSED || rcode == Rcode.NOTAUTH;
      return failure(
          refused ? SourceOutage.Kind.REFUSED : SourceOutage.Kind.UNREACHABLE,
          "the server answered " + Rcode.string(rcode));
    }
    if (reply.isStale()) {
      return failure(SourceOutage.Kind.UNREACHABLE, "the server has only stale answers");
    }
    List<DnsRecord> records =
        reply.answers().stream()
            .filter(question::isAnsweredBy)
            // A TTL with its top bit set means 0 (RFC 2181 §8), and must not pass for a remove.
            .map(record -> record.withTtl(Math.max(0, record.ttl())))
            .distinct()
            .toList();
    DnsRecord soa = soaAbove(question, records.isEmpty() ? reply.authority() : records);
    if (records.isEmpty()
        && rcode == Rcode.NOERROR
        && soa == null
        && reply.authority().stream().anyMatch(record -> record.type() == Type.NS)) {
      return failure(SourceOutage.Kind.REFUSED, "the server refers to other servers for this name");
    }
    if (!reply.has(Header.AA) && !(recursive && (reply.has(Header.RA) || !records.isEmpty()))) {
      return failure(SourceOutage.Kind.REFUSED, "the server is not authoritative for this name");
    }
    int ttl = records.stream().mapToInt(DnsRecord::ttl).min().orElse(negativeTtl(soa));
    return new QueryResult(null, records, ttl, soa, records.isEmpty() && rcode == Rcode.NXDOMAIN);
  }

  /** Whether the record is an SOA record that has a serial. */
  public static boolean isSoa(DnsRecord record) {
    return record.type() == Type.SOA && record.rdata().length > SERIAL_FROM_END;
  }

  public static int serial(DnsRecord soa) {
    return Bytes.i32(soa.rdata(), soa.rdata().length - SERIAL_FROM_END);
  }

  /** Some servers answer every class as IN. Their zone of that class is not this question's. */
  private static @Nullable DnsRecord soaAbove(Question question, List<DnsRecord> section) {
    for (DnsRecord record : section) {
      if (isSoa(record)
          && record.dnsClass() == question.dnsClass()
          && question.name().isUnder(record.name())) {
        return record;
      }
    }
    return null;
  }

  // RFC 2308 §5.
  private static int negativeTtl(@Nullable DnsRecord soa) {
    if (soa == null) {
      return UNKNOWN_TTL_SECONDS;
    }
    int minimum = Bytes.i32(soa.rdata(), soa.rdata().length - MINIMUM_FROM_END);
    return Math.max(0, Math.min(soa.ttl(), minimum));
  }
}
