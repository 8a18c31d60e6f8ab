package io.llqgateway.internal.source.mdns;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.xbill.DNS.Type;

/** Writes a proxied zone's replies to ordinary queries. None is NXDOMAIN (RFC 8766 §5.6). */
final class Replies {
  /** More would not fit in a datagram anyway. */
  private static final int MAX_ADDITIONAL_BYTES = 8192;

  private Replies() {}

  /** The reply with these records of the zone, or a denial if there are none. */
  static DnsMessage of(ProxiedZone zone, Question question, List<DnsRecord> answers) {
    return reply(zone, question, answers, List.of(), List.of());
  }

  /**
   * The reply with these records of the link, and what clients will ask for next (RFC 6763 §12).
   */
  static DnsMessage fromLink(ProxiedZone zone, Question question, List<DnsRecord> shown) {
    List<DnsRecord> answers = new ArrayList<>(zone.translate(question.name(), shown));
    if (question.type() == Type.NSEC) {
      return of(zone, question, TypeBitmaps.describe(answers));
    }
    if (question.type() == Type.NSEC3) {
      // An NSEC3 record's owner is a hash, so none can answer the name itself.
      return reply(zone, question, List.of(), TypeBitmaps.describe(answers), List.of());
    }
    Set<DnsRecord> additional = new LinkedHashSet<>();
    boolean full = false;
    for (DnsRecord record : shown) {
      if (record.type() == Type.CNAME
          && question.type() != Type.CNAME
          && question.type() != Type.ANY) {
        answers.addAll(atTarget(zone, record, question.type()));
      } else if (!full) {
        addRelated(zone, record, additional);
        full = additional.stream().mapToInt(DnsRecord::length).sum() >= MAX_ADDITIONAL_BYTES;
      }
    }
    return reply(
        zone, question, answers.stream().distinct().toList(), List.of(), List.copyOf(additional));
  }

  private static void addRelated(ProxiedZone zone, DnsRecord record, Set<DnsRecord> additional) {
    DnsName instance = LinkNames.instanceOf(record);
    if (instance != null) {
      additional.addAll(atTarget(zone, record, Type.SRV));
      additional.addAll(atTarget(zone, record, Type.TXT));
      zone.cached(Question.of(instance, Type.SRV)).stream()
          .filter(srv -> srv.type() == Type.SRV)
          .limit(1)
          .forEach(srv -> addRelated(zone, srv, additional));
    } else if (record.type() == Type.SRV) {
      additional.addAll(atTarget(zone, record, Type.A));
      additional.addAll(atTarget(zone, record, Type.AAAA));
    }
  }

  /** The cached records at the name that a record points to, if that name is the link's. */
  private static List<DnsRecord> atTarget(ProxiedZone zone, DnsRecord record, int type) {
    DnsName target = record.target();
    DnsRecord translated = zone.names().fromLink(record.name(), record);
    DnsName owner = translated == null ? null : translated.target();
    if (target == null || owner == null || !target.isUnder(LinkNames.LOCAL)) {
      return List.of();
    }
    return zone.translate(
        owner,
        zone.cached(Question.of(target, type)).stream()
            .filter(each -> each.type() == type)
            .toList());
  }

  private static DnsMessage reply(
      ProxiedZone zone,
      Question question,
      List<DnsRecord> answers,
      List<DnsRecord> proof,
      List<DnsRecord> additional) {
    List<DnsRecord> authority =
        answers.isEmpty()
            ? Stream.concat(Stream.of(zone.own().soa()), proof.stream()).toList()
            : List.of();
    return new DnsMessage(
        0,
        Header.QR | Header.AA,
        List.of(question),
        shortLived(answers),
        shortLived(authority),
        shortLived(additional),
        null);
  }

  /** One TTL for all, since a set may have but one (RFC 2181 §5.2). */
  private static List<DnsRecord> shortLived(List<DnsRecord> records) {
    int ttl = records.stream().mapToInt(DnsRecord::ttl).reduce(OwnRecords.TTL, Math::min);
    return records.stream().map(record -> record.withTtl(ttl)).toList();
  }
}
