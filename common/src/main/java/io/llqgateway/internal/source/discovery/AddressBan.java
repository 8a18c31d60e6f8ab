package io.llqgateway.internal.source.discovery;

import io.llqgateway.internal.io.Cidr;
import io.llqgateway.internal.io.IpEndpoint;
import java.util.Arrays;
import java.util.List;

/** Clients choose names and so choose where we connect. These are the addresses they may not. */
public final class AddressBan {
  private static final List<Cidr> BANNED =
      ranges("0.0.0.0/8 127.0.0.0/8 169.254.0.0/16 224.0.0.0/4 255.255.255.255 fe80::/10 ff00::/8");
  // IPv4-compatible (with :: and ::1), translated (RFC 2765) and NAT64 (RFC 6052, RFC 8215).
  private static final List<Cidr> IPV4_AT_THE_END =
      ranges("::/96 ::ffff:0:0:0/96 64:ff9b::/96 64:ff9b:1::/96");
  private static final Cidr SIX_TO_FOUR = Cidr.parse("2002::/16");

  private AddressBan() {}

  /** Whether the address, or an IPv4 address within it, is local, multicast or unspecified. */
  public static boolean bans(IpEndpoint address, List<Cidr> exceptions) {
    return Cidr.anyContains(BANNED, undisguised(address)) && !Cidr.anyContains(exceptions, address);
  }

  private static IpEndpoint undisguised(IpEndpoint address) {
    if (Cidr.anyContains(IPV4_AT_THE_END, address)) {
      return IpEndpoint.ofIpv4((int) address.low(), 0);
    }
    return SIX_TO_FOUR.contains(address)
        ? IpEndpoint.ofIpv4((int) (address.high() >>> 16), 0)
        : address;
  }

  private static List<Cidr> ranges(String texts) {
    return Arrays.stream(texts.split(" ", -1)).map(Cidr::parse).toList();
  }
}
