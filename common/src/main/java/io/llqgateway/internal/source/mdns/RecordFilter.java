package io.llqgateway.internal.source.mdns;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Cidr;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.source.LinkUrl;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.xbill.DNS.Type;

/**
 * Which of a link's records clients get (RFC 8766 §5.5.2, §9.2). It is the same for all clients of
 * a zone, because they share its feeds.
 *
 * @param types the service types to show, under {@code local}; empty for all
 */
record RecordFilter(LinkUrl.Hidden hidden, Set<DnsName> types) {
  /** A device has one or two. The limit bounds the questions that one record leads to. */
  private static final int MAX_SRVS_PER_INSTANCE = 4;

  private static final List<Cidr> LINK_LOCAL_RANGES =
      ranges("169.254.0.0/16", "fe80::/10", "127.0.0.0/8", "::1", "0.0.0.0", "::");
  private static final List<Cidr> PRIVATE_RANGES =
      ranges("10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "fc00::/7");

  static RecordFilter of(LinkUrl url) {
    return new RecordFilter(
        url.hidden(),
        url.types().stream()
            .map(type -> type.moved(DnsName.ROOT, LinkNames.LOCAL))
            .collect(Collectors.toSet()));
  }

  private static List<Cidr> ranges(String... texts) {
    return Stream.of(texts).map(Cidr::parse).toList();
  }

  /** Whether questions about the name may go on the link. */
  boolean allows(DnsName name) {
    DnsName type = LinkNames.serviceType(name);
    return types.isEmpty()
        || type == null
        || types.contains(type)
        || name.equals(LinkNames.ALL_TYPES);
  }

  /**
   * The records that clients get. A service is shown only while it leads to a usable address.
   *
   * @param link is asked for every answer that the verdict depends on
   */
  List<DnsRecord> shown(List<DnsRecord> records, Function<Question, List<DnsRecord>> link) {
    // One host may have a thousand services and as many addresses.
    Map<DnsName, Boolean> usableHosts = new HashMap<>();
    return records.stream().filter(record -> shows(record, link, usableHosts)).toList();
  }

  private boolean shows(
      DnsRecord record,
      Function<Question, List<DnsRecord>> link,
      Map<DnsName, Boolean> usableHosts) {
    DnsName target = record.target();
    if (!allows(record.name()) || (target != null && !allows(target))) {
      return false;
    }
    DnsName instance = LinkNames.instanceOf(record);
    if (instance != null) {
      // Asked for even if nothing is hidden: its short TTL shows when the device has gone.
      long usable =
          link.apply(Question.of(instance, Type.SRV)).stream()
              .filter(srv -> srv.type() == Type.SRV)
              .limit(MAX_SRVS_PER_INSTANCE)
              .filter(srv -> shows(srv, link, usableHosts))
              .count();
      return usable > 0 || hidden == LinkUrl.Hidden.NONE;
    }
    if (hidden == LinkUrl.Hidden.NONE) {
      return true;
    }
    if (record.type() == Type.SRV && target != null && target.isUnder(LinkNames.LOCAL)) {
      return usableHosts.computeIfAbsent(target, host -> hasUsableAddress(host, link));
    }
    return isUsable(record);
  }

  private boolean hasUsableAddress(DnsName host, Function<Question, List<DnsRecord>> link) {
    List<DnsRecord> addresses = new ArrayList<>(link.apply(Question.of(host, Type.A)));
    addresses.addAll(link.apply(Question.of(host, Type.AAAA)));
    return addresses.stream().anyMatch(this::isUsable);
  }

  /** True for anything but an address. */
  private boolean isUsable(DnsRecord record) {
    if (!LinkNames.isAddress(record.type())) {
      return true;
    }
    byte[] data = record.rdata();
    IpEndpoint address =
        record.type() == Type.A
            ? IpEndpoint.ofIpv4(Bytes.i32(data, 0), 0)
            : new IpEndpoint(Bytes.i64(data, 0), Bytes.i64(data, 8), 0);
    return !Cidr.anyContains(LINK_LOCAL_RANGES, address)
        && !(hidden == LinkUrl.Hidden.PRIVATE && Cidr.anyContains(PRIVATE_RANGES, address));
  }
}
