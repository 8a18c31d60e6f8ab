package io.llqgateway.internal.io;

import io.llqgateway.internal.dns.Presentation;
import java.net.Inet4Address;
import java.net.InetAddress;
import java.util.List;

/**
 * A range of addresses. IPv4 ranges hold IPv4 addresses only, and IPv6 ranges IPv6 only.
 *
 * @param scope the interface that a link-local range is limited to, or empty. {@link #contains}
 *     cannot check it.
 */
public record Cidr(IpEndpoint network, int prefixLength, String scope) {
  private static final int IPV4_OFFSET = 96;
  private static final int LINK_LOCAL_BITS = 10;

  /**
   * Reads {@code ADDRESS/LENGTH} or a single address.
   *
   * @throws IllegalArgumentException with the reason
   */
  public static Cidr parse(String text) {
    Cidr range = parseScoped(text);
    if (!range.scope.isEmpty()) {
      throw new IllegalArgumentException(
          "'"
              + Presentation.safe(text)
              + "' names an interface, which only allow can check; leave out %"
              + range.scope);
    }
    return range;
  }

  /**
   * As {@link #parse}, and also reads {@code fe80::%lan/64} (RFC 4007 §11.7) or {@code
   * fe80::/64%lan}.
   */
  public static Cidr parseScoped(String written) {
    String text =
        written.replaceFirst("(/[0-9]+)(%.*)$", "$2$1").replaceFirst("%25(?=[^0-9/\\]])", "%");
    int slash = text.indexOf('/');
    String literal = slash < 0 ? text : text.substring(0, slash);
    InetAddress address = IpLiterals.parse(literal.replaceFirst("^\\[(.*)\\]$", "$1"));
    int bits = literal.contains(":") ? 128 : 32;
    String digits = slash < 0 ? Integer.toString(bits) : text.substring(slash + 1);
    int length = digits.matches("[0-9]{1,3}") ? Integer.parseInt(digits) : -1;
    // A mapped range, such as ::ffff:192.0.2.0/120, is an IPv4 range.
    int offset = address instanceof Inet4Address && bits == 128 ? IPV4_OFFSET : 0;
    String scope = address == null ? "" : IpLiterals.scopeOf(address);
    if (address == null
        || length < offset
        || length > bits
        || (!scope.isEmpty() && (!address.isLinkLocalAddress() || length < LINK_LOCAL_BITS))) {
      throw new IllegalArgumentException(
          "'"
              + Presentation.safe(written)
              + "' is not an address range such as 192.0.2.0/24 or 2001:db8::/32");
    }
    return new Cidr(IpEndpoint.of(address, 0), length - offset, scope);
  }

  public static boolean anyContains(List<Cidr> ranges, IpEndpoint address) {
    for (int i = 0; i < ranges.size(); i++) {
      if (ranges.get(i).contains(address)) {
        return true;
      }
    }
    return false;
  }

  public boolean contains(IpEndpoint address) {
    int bits = network.isIpv4() ? IPV4_OFFSET + prefixLength : prefixLength;
    return network.isIpv4() == address.isIpv4()
        && Long.numberOfLeadingZeros(network.high() ^ address.high()) >= Math.min(bits, 64)
        && Long.numberOfLeadingZeros(network.low() ^ address.low()) >= bits - 64;
  }

  @Override
  public String toString() {
    return network.host() + (scope.isEmpty() ? "" : "%" + scope) + "/" + prefixLength;
  }
}
