package io.llqgateway.internal.transport.socket;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.io.netty.HostAddresses;
import io.llqgateway.internal.source.HostPort;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The addresses of one listen option, with names looked up and repeats left out. */
public record BindPlan(List<InetSocketAddress> addresses) {
  private static final Logger LOG = LoggerFactory.getLogger(BindPlan.class);

  public static BindPlan of(List<HostPort> wanted) throws ListenException {
    // By text, because the JDK's equality ignores the interface of a link-local address.
    Map<String, InetSocketAddress> addresses = new LinkedHashMap<>();
    for (HostPort hostPort : wanted) {
      try {
        for (InetAddress host : lookUp(hostPort)) {
          InetSocketAddress address = new InetSocketAddress(host, hostPort.port());
          addresses.putIfAbsent(IpLiterals.describe(address), address);
        }
      } catch (UnknownHostException e) {
        throw new ListenException("cannot listen on " + hostPort + ": no such host", e);
      }
    }
    return new BindPlan(List.copyOf(addresses.values()));
  }

  private static List<InetAddress> lookUp(HostPort hostPort) throws UnknownHostException {
    InetAddress literal = IpLiterals.parse(hostPort.host());
    if (literal instanceof Inet6Address
        && literal.isAnyLocalAddress()
        && !HostAddresses.hasIpv6()) {
      LOG.info("this machine has no IPv6, so {} serves IPv4 only", hostPort);
      return List.of(IpEndpoint.ofIpv4(0, 0).address());
    }
    return literal != null ? List.of(literal) : List.of(InetAddress.getAllByName(hostPort.host()));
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
