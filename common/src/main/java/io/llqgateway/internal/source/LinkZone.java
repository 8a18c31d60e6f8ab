package io.llqgateway.internal.source;

import io.llqgateway.internal.dns.DnsName;
import java.util.List;
import java.util.Objects;

/**
 * A zone that stands for a link: its zone of services, its zone of hosts, or a reverse zone.
 *
 * @param services the link's zone of services, to which the other two refer
 */
public record LinkZone(DnsName apex, DnsName services, SourceKind kind, LinkUrl url) {
  private static final List<DnsName> REVERSE =
      List.of(DnsName.parse("in-addr.arpa"), DnsName.parse("ip6.arpa"));

  public static boolean isReverse(DnsName name) {
    return name.isUnder(REVERSE.get(0)) || name.isUnder(REVERSE.get(1));
  }

  /** The zone in which host names lie. */
  public DnsName hosts() {
    return Objects.requireNonNullElse(url.hosts(), services);
  }

  /** The URL without its parameters. */
  public String label() {
    return kind.scheme() + "://" + url.interfaceName();
  }
}
