package io.llqgateway.internal.poll;

import io.llqgateway.internal.source.Loss;
import io.llqgateway.internal.wire.Bytes;
import io.llqgateway.internal.wire.DnsMessage;
import io.llqgateway.internal.wire.DnsRecord;
import io.llqgateway.internal.wire.Header;
import io.llqgateway.internal.wire.Question;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/**
 * What one reply says about a question.
 *
 * @param loss set if the reply says nothing that can be believed
 * @param records the answers at the name itself: of an alias, only the CNAME
 * @param ttlSeconds how long the answers, or their absence, hold
 * @param soa the SOA record of the name's zone, if the reply shows it
 * @param noSuchName whether the name itself does not exist
 */
public record Reading(
    @Nullable Loss loss,
    List<DnsRecord> records,
    int ttlSeconds,
    @Nullable DnsRecord soa,
    boolean noSuchName) {
  private static final int UNKNOWN_TTL_SECONDS = 60;

  // The five numbers that end an SOA record's data (RFC 1035 §3.3.13).
  private static final int SERIAL_FROM_END = 20;
  private static final int MINIMUM_FROM_END = 4;

  static Reading failure(Loss.Kind kind, String reason) {
    return new Reading(new Loss(kind, reason), List.of(), UNKNOWN_TTL_SECONDS, null, false);
  }

  /** Without {@code recursive}, only an authoritative reply counts. */
  static Reading of(Question question, DnsMessage reply, boolean recursive) {
    int rcode = reply.rcode();
    if (rcode != Rcode.NOERROR && rcode != Rcode.NXDOMAIN) {
      boolean refused = rcode == Rcode.REFUSED || rcode == Rcode.NOTAUTH;
      return failure(
          refused ? Loss.Kind.REFUSED : Loss.Kind.UNREACHABLE,
          "the server answered " + Rcode.string(rcode));
    }
    if (reply.isStale()) {
      return failure(Loss.Kind.UNREACHABLE, "the server has only stale answers");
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
      return failure(Loss.Kind.REFUSED, "the server refers to other servers for this name");
    }
    if (!reply.has(Header.AA) && !(recursive && (reply.has(Header.RA) || !records.isEmpty()))) {
      return failure(Loss.Kind.REFUSED, "the server is not authoritative for this name");
    }
    int ttl = records.stream().mapToInt(DnsRecord::ttl).min().orElse(negativeTtl(soa));
    return new Reading(null, records, ttl, soa, records.isEmpty() && rcode == Rcode.NXDOMAIN);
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
