package io.llqgateway.internal.source.mdns;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.source.LinkZone;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/** The names that mean something in Multicast DNS and DNS-SD. */
final class LinkNames {
  static final DnsName LOCAL = DnsName.parse("local");

  /** Its PTR records list the service types (RFC 6763 §9). */
  static final DnsName ALL_TYPES = DnsName.parse("_services._dns-sd._udp.local");

  private static final DnsName TCP = DnsName.parse("_tcp.local");
  private static final DnsName UDP = DnsName.parse("_udp.local");

  private static final int SERVICE_TYPE_LABELS = 3;

  private LinkNames() {}

  /** The type, such as {@code _ipp._tcp.local}, that the name is or lies under; null for a host. */
  static @Nullable DnsName serviceType(DnsName name) {
    int extra = name.labelCount() - SERVICE_TYPE_LABELS;
    if (extra < 0 || !(name.isUnder(TCP) || name.isUnder(UDP))) {
      return null;
    }
    DnsName type = name;
    for (int i = 0; i < extra; i++) {
      type = type.parent();
    }
    return type;
  }

  /** Whether the name can have an address. Those of services and of reverse zones cannot. */
  static boolean mayBeHost(DnsName name) {
    return name.isUnder(LOCAL) && !name.isUnder(TCP) && !name.isUnder(UDP);
  }

  static boolean isAddress(int type) {
    return type == Type.A || type == Type.AAAA;
  }

  /** The service instance that a browse's PTR record lists; null for any other record. */
  static @Nullable DnsName instanceOf(DnsRecord record) {
    DnsName target = record.type() == Type.PTR ? record.target() : null;
    boolean listed =
        target != null
            && target.labelCount() > SERVICE_TYPE_LABELS
            && serviceType(target) != null
            && !record.name().equals(ALL_TYPES);
    return listed ? target : null;
  }

  /** Whether several devices may answer, so that no one response is the whole answer. */
  static boolean isShared(DnsName name, int type) {
    return type == Type.ANY || (type == Type.PTR && !LinkZone.isReverse(name));
  }
}
