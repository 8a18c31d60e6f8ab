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
 *     otherwise empty. The name is used because the index changes when an interface is recreated.
 */
public record LocalAddress(InetAddress address, String link) {
  /** Lists the machine's addresses. Throws {@link UncheckedIOException} if that fails. */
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
