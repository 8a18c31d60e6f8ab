package io.llqgateway.internal.transport.socket;

import java.io.UncheckedIOException;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.NetworkInterface;
import java.net.SocketException;
import java.util.List;

/**
 * An address of this machine.
 *
 * @param link the interface's name for an IPv6 link-local address, which several may share;
 *     otherwise empty. Its number is no identity, as it changes when the interface is made again.
 */
public record LocalAddress(InetAddress address, String link) {
  /** Throws {@link UncheckedIOException} if the system will not tell. */
  public static List<LocalAddress> scan() {
    try {
      return NetworkInterface.networkInterfaces()
          .flatMap(link -> link.inetAddresses().map(address -> on(link.getName(), address)))
          .distinct()
          .toList();
    } catch (SocketException e) {
      throw new UncheckedIOException(e);
    }
  }

  public static LocalAddress on(String link, InetAddress address) {
    boolean scoped = address instanceof Inet6Address && address.isLinkLocalAddress();
    return new LocalAddress(address, scoped ? link : "");
  }

  /** The interface's number for IPv6, or 0. */
  public int scope() {
    return address instanceof Inet6Address ipv6 ? ipv6.getScopeId() : 0;
  }
}
