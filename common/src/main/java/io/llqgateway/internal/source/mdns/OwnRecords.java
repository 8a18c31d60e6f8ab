package io.llqgateway.internal.source.mdns;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.WireWriter;
import io.llqgateway.internal.source.GatewayIdentity;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/**
 * The records that describe a proxied zone itself. None of them is sought on the link (RFC 8766
 * §6).
 */
final class OwnRecords {
  /** Of these records, and the most for any answer to an ordinary query (RFC 8766 §5.5.1). */
  static final int TTL = 10;

  private static final DnsName UNNAMED = DnsName.parse("localhost");
  private static final Set<Integer> DELEGATION_TYPES = Set.of(Type.SOA, Type.NS, Type.DS);
  private static final Set<DnsName> PLAIN_SERVICES = names("_dns-llq._udp", "_dns-llq._tcp");
  private static final Set<DnsName> TLS_SERVICES = names("_dns-push-tls._tcp");

  /** The first is Apple's private LLQ, which needs keys that the gateway does not have. */
  private static final Set<DnsName> ABSENT_SERVICES =
      names("_dns-llq-tls._tcp", "_dns-update._udp", "_dns-update._tcp", "_dns-update-tls._tcp");

  private static final Set<DnsName> BROWSE_DOMAINS =
      names("b._dns-sd._udp", "db._dns-sd._udp", "lb._dns-sd._udp");
  private static final Set<DnsName> REGISTRATION_DOMAINS =
      names("r._dns-sd._udp", "dr._dns-sd._udp");

  private final NameRewriter zone;
  private final List<DnsName> peers;
  private final Supplier<GatewayIdentity> identity;

  /** {@code peers} are the other proxies of the link. */
  OwnRecords(NameRewriter zone, List<DnsName> peers, Supplier<GatewayIdentity> identity) {
    this.zone = zone;
    this.peers = peers;
    this.identity = identity;
  }

  private static Set<DnsName> names(String... texts) {
    return Stream.of(texts).map(DnsName::parse).collect(Collectors.toUnmodifiableSet());
  }

  /** The answers, which may be none; null if the question is for the link. */
  @Nullable List<DnsRecord> answer(Question question) {
    List<DnsRecord> all = recordsOf(question.name());
    if (all == null) {
      return DELEGATION_TYPES.contains(question.type()) ? List.of() : null;
    }
    return question.type() == Type.NSEC
        ? TypeBitmaps.describe(all)
        : all.stream().filter(question::isAnsweredBy).toList();
  }

  /** With the values of RFC 8766 §6.1. */
  DnsRecord soa() {
    WireWriter data = new WireWriter().bytes(host().wire()).bytes(mailbox().wire());
    data.i32(0).i32(7200).i32(3600).i32(86_400).i32(TTL);
    return new DnsRecord(zone.apex(), Type.SOA, DClass.IN, TTL, data.toBytes());
  }

  private @Nullable List<DnsRecord> recordsOf(DnsName name) {
    if (name.equals(zone.apex())) {
      Stream<DnsRecord> servers =
          Stream.concat(Stream.of(host()), peers.stream())
              .distinct()
              .map(server -> DnsRecord.pointing(name, Type.NS, TTL, server));
      return Stream.concat(Stream.of(soa()), servers).toList();
    }
    // Clients put these labels before any name that they are about to use, or before their subnet.
    DnsName service = firstLabels(name, 2);
    if (PLAIN_SERVICES.contains(service) || TLS_SERVICES.contains(service)) {
      return srv(
          name,
          PLAIN_SERVICES.contains(service) ? identity.get().port() : identity.get().tlsPort());
    }
    DnsName enumeration = firstLabels(name, 3);
    if (BROWSE_DOMAINS.contains(enumeration)) {
      return List.of(DnsRecord.pointing(name, Type.PTR, TTL, zone.services()));
    }
    return ABSENT_SERVICES.contains(service) || REGISTRATION_DOMAINS.contains(enumeration)
        ? List.of()
        : null;
  }

  private List<DnsRecord> srv(DnsName name, int port) {
    if (port == 0 || identity.get().host() == null) {
      return List.of();
    }
    byte[] data = new WireWriter().u16(0).u16(0).u16(port).bytes(host().wire()).toBytes();
    return List.of(new DnsRecord(name, Type.SRV, DClass.IN, TTL, data));
  }

  private DnsName host() {
    return Objects.requireNonNullElse(identity.get().host(), UNNAMED);
  }

  private DnsName mailbox() {
    DnsName mailbox = DnsName.parse("hostmaster").moved(DnsName.ROOT, host());
    return mailbox == null ? host() : mailbox;
  }

  private static DnsName firstLabels(DnsName name, int count) {
    DnsName rest = name;
    for (int i = 0; i < count; i++) {
      rest = rest.parent();
    }
    return Objects.requireNonNull(name.moved(rest, DnsName.ROOT));
  }
}
