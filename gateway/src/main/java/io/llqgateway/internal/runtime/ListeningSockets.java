package io.llqgateway.internal.runtime;

import io.llqgateway.internal.core.BoundSockets;
import io.llqgateway.internal.downstream.ReplyPath;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.listen.Listeners;
import io.llqgateway.internal.query.AdvertisedPorts;
import java.net.InetSocketAddress;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The real listeners, as the core sees them. */
record ListeningSockets(Listeners listeners, int udpLoopCount) implements BoundSockets {
  @Override
  public @Nullable ReplyPath udp(int loopIndex, IpEndpoint local) {
    return listeners.replyPath(loopIndex, local);
  }

  @Override
  public AdvertisedPorts ports() {
    return new AdvertisedPorts(
        firstPort(listeners.addresses()), firstPort(listeners.tlsAddresses()));
  }

  /** Other hosts cannot reach a loopback listener, so any other is preferred. */
  private static int firstPort(List<InetSocketAddress> addresses) {
    return addresses.stream()
        .min(Comparator.comparing(address -> address.getAddress().isLoopbackAddress()))
        .map(InetSocketAddress::getPort)
        .orElse(0);
  }
}
