package io.llqgateway.internal.io.netty;

import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.io.MulticastLink;
import java.net.Inet4Address;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.NetworkInterface;
import java.net.SocketException;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * What the kernel says of one network interface. Reading it may block, so no loop does.
 *
 * @param device null unless it can carry multicast
 * @param problem why it cannot, or empty
 */
public record InterfaceState(
    @Nullable NetworkInterface device, String problem, int index, MulticastLink.Reach reach) {
  private static final int IPV6_AND_UDP_HEADERS = 48;

  /** Other hosts on a link with jumbo frames may still have Ethernet's usual limit. */
  private static final int MAX_MTU = 1500;

  public static InterfaceState read(String name) {
    try {
      NetworkInterface device = NetworkInterface.getByName(name);
      if (device == null) {
        // The JDK cannot tell these two apart.
        return unusable(name, "does not exist or has no address");
      }
      if (!device.isUp()) {
        return unusable(name, "is down");
      }
      if (!device.supportsMulticast()) {
        return unusable(name, "does not carry multicast");
      }
      boolean ipv4 = device.inetAddresses().anyMatch(Inet4Address.class::isInstance);
      boolean ipv6 = device.inetAddresses().anyMatch(Inet6Address.class::isInstance);
      int payload =
          Math.max(Edns.MIN_PAYLOAD, Math.min(MAX_MTU, device.getMTU()) - IPV6_AND_UDP_HEADERS);
      return ipv4 || ipv6
          ? new InterfaceState(
              device, "", device.getIndex(), new MulticastLink.Reach(ipv4, ipv6, payload))
          : unusable(name, "has no address");
    } catch (SocketException e) {
      return unusable(name, "cannot be read: " + ErrorMessages.describe(e));
    }
  }

  /** The names of the interfaces that could be used now, in order. */
  public static List<String> usableNames() {
    try {
      return NetworkInterface.networkInterfaces()
          .map(NetworkInterface::getName)
          .filter(name -> read(name).device() != null)
          .sorted()
          .toList();
    } catch (SocketException e) {
      return List.of();
    }
  }

  /** Whether sockets that were opened in the other state still work in this one. */
  boolean keepsSocketsOf(InterfaceState other) {
    // Linux ties the choice of an IPv4 interface to the address that it had then.
    return index == other.index
        && reach.equals(other.reach)
        && firstIpv4().equals(other.firstIpv4());
  }

  private Optional<InetAddress> firstIpv4() {
    return device == null
        ? Optional.empty()
        : device.inetAddresses().filter(Inet4Address.class::isInstance).findFirst();
  }

  private static InterfaceState unusable(String name, String problem) {
    return new InterfaceState(
        null, "the interface " + name + " " + problem, 0, new MulticastLink.Reach(false, false, 0));
  }
}
