package io.llqgateway.internal.transport.socket;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.source.HostPort;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/** The addresses of one listen option, with names looked up and repeats left out. */
public record BindPlan(List<InetSocketAddress> addresses) {
  public static BindPlan of(List<HostPort> wanted) throws ListenException {
    Set<InetSocketAddress> addresses = new LinkedHashSet<>();
    for (HostPort hostPort : wanted) {
      try {
        for (InetAddress address : InetAddress.getAllByName(hostPort.host())) {
          addresses.add(new InetSocketAddress(address, hostPort.port()));
        }
      } catch (UnknownHostException e) {
        throw new ListenException("cannot listen on " + hostPort + ": no such host", e);
      }
    }
    return new BindPlan(List.copyOf(addresses));
  }

  /** Whether another entry is a wildcard that already covers this address. */
  public boolean isCovered(InetSocketAddress address) {
    return address.getPort() != 0
        && addresses.stream()
            .anyMatch(other -> !other.equals(address) && covers(other, IpEndpoint.of(address)));
  }

  /** {@code 0.0.0.0} stands for every IPv4 address, and {@code ::} for those of both families. */
  public static boolean covers(InetSocketAddress wildcard, IpEndpoint local) {
    return wildcard.getAddress().isAnyLocalAddress()
        && wildcard.getPort() == local.port()
        && (local.isIpv4() || wildcard.getAddress() instanceof Inet6Address);
  }
}
