package io.llqgateway.internal.runtime;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.server.BoundSockets;
import io.llqgateway.internal.server.connection.ReplyPath;
import io.llqgateway.internal.server.query.AdvertisedPorts;
import io.llqgateway.internal.transport.Listeners;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Adapts {@link Listeners} to the core's {@link BoundSockets} interface. */
record ListeningSockets(Listeners listeners, int udpLoopCount) implements BoundSockets {
  @Override
  public @Nullable ReplyPath udp(int loopIndex, IpEndpoint local) {
    return listeners.replyPath(loopIndex, local);
  }

  @Override
  public AdvertisedPorts ports() {
    return advertised(listeners.addresses(), listeners.tlsAddresses());
  }

  /** Other hosts cannot reach a loopback listener, so it counts only if all are on loopback. */
  static AdvertisedPorts advertised(List<InetSocketAddress> plain, List<InetSocketAddress> tls) {
    boolean local =
        Stream.concat(plain.stream(), tls.stream()).allMatch(ListeningSockets::isLoopback);
    return new AdvertisedPorts(firstPort(plain, local), firstPort(tls, local));
  }

  private static int firstPort(List<InetSocketAddress> addresses, boolean loopbackCounts) {
    for (InetSocketAddress address : addresses) {
      if (loopbackCounts || !isLoopback(address)) {
        return address.getPort();
      }
    }
    return 0;
  }

  private static boolean isLoopback(InetSocketAddress address) {
    return address.getAddress().isLoopbackAddress();
  }

  /** Says which protocol listens but is not advertised, if one does. */
  Optional<String> unadvertised() {
    AdvertisedPorts ports = ports();
    if (ports.push() == 0 && !listeners.tlsAddresses().isEmpty()) {
      return Optional.of("DNS Push is not advertised, because tls-listen is on loopback only");
    }
    if (ports.llq() == 0 && !listeners.addresses().isEmpty()) {
      return Optional.of("LLQ is not advertised, because listen is on loopback only");
    }
    return Optional.empty();
  }
}
