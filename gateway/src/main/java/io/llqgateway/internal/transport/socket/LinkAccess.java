package io.llqgateway.internal.transport.socket;

import io.llqgateway.internal.io.Cidr;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.netty.HostAddresses;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.settings.Options;

/**
 * Checks the interface in an {@code allow} range such as {@code fe80::%lan/64}, which only the
 * sockets can see.
 */
public final class LinkAccess {
  private LinkAccess() {}

  /**
   * Whether the ranges that hold the client are all for interfaces other than the one with this
   * number.
   */
  public static boolean isOnWrongLink(
      GatewayContext gateway, IpEndpoint client, int interfaceIndex) {
    if (!client.isIpv6LinkLocal()) {
      return false;
    }
    boolean listed = false;
    for (Cidr range : gateway.get(Options.ALLOW)) {
      if (range.contains(client)) {
        if (range.scope().isEmpty()
            || (interfaceIndex != 0
                && HostAddresses.interfaceIndex(range.scope()) == interfaceIndex)) {
          return false;
        }
        listed = true;
      }
    }
    return listed;
  }
}
