package io.llqgateway.internal.io;

import io.llqgateway.internal.dns.Presentation;
import java.net.Inet4Address;
import java.net.InetAddress;
import java.util.List;

/** A range of addresses. IPv4 ranges hold IPv4 addresses only, and IPv6 ranges IPv6 only. */
public record Cidr(IpEndpoint network, int prefixLength) {
  private static final int IPV4_OFFSET = 96;

  /**
   * Reads {@code ADDRESS/LENGTH} or a single address.
   *
   * @throws IllegalArgumentException with the reason
   */
  public static Cidr parse(String text) {
    int slash = text.indexOf('/');
    String literal = slash < 0 ? text : text.substring(0, slash);
    InetAddress address = IpLiterals.parse(literal.replaceFirst("^\\[(.*)\\]$", "$1"));
    int bits = literal.contains(":") ? 128 : 32;
    String written = slash < 0 ? Integer.toString(bits) : text.substring(slash + 1);
    int length = written.matches("[0-9]{1,3}") ? Integer.parseInt(written) : -1;
    // A mapped range, such as ::ffff:192.0.2.0/120, is an IPv4 range.
    int offset = address instanceof Inet4Address && bits == 128 ? IPV4_OFFSET : 0;
    if (address == null || length < offset || length > bits) {
      throw new IllegalArgumentException(
          "'"
              + Presentation.safe(text)
              + "' is not an address range such as 192.0.2.0/24 or 2001:db8::/32");
    }
    return new Cidr(IpEndpoint.of(address, 0), length - offset);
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
    return network.host() + "/" + prefixLength;
  }
}
