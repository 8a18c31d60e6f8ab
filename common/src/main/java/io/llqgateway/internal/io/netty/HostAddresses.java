package io.llqgateway.internal.io.netty;

import io.llqgateway.internal.io.IpLiterals;
import java.io.IOException;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.net.SocketException;
import java.net.StandardProtocolFamily;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Asks the kernel about this host's addresses as they are now. Nothing here sends or waits. */
public final class HostAddresses {
  /** How the reason ends when an address names an interface that is not there. */
  public static final String NO_INTERFACE = " is missing or has no address";

  /** Listing the interfaces costs too much to do for each query. */
  private static final long INDEX_LIFETIME_NANOS = TimeUnit.MILLISECONDS.toNanos(250);

  private static final int MAX_INDEXES = 256;
  private static final Map<String, Index> INDEXES = new ConcurrentHashMap<>();

  private record Index(int number, long readNanos) {}

  private HostAddresses() {}

  /** The JVM decides this once, when it starts. */
  public static boolean hasIpv6() {
    try {
      java.nio.channels.DatagramChannel.open(StandardProtocolFamily.INET6).close();
      return true;
    } catch (UnsupportedOperationException | IOException e) {
      return false;
    }
  }

  /** The number of the interface with this name or number; 0 if there is none with an address. */
  public static int interfaceIndex(String scope) {
    long now = System.nanoTime();
    Index known = INDEXES.get(scope);
    if (known == null || now - known.readNanos > INDEX_LIFETIME_NANOS) {
      if (INDEXES.size() >= MAX_INDEXES) {
        INDEXES.clear();
      }
      known = new Index(readIndex(scope), now);
      INDEXES.put(scope, known);
    }
    return known.number;
  }

  private static int readIndex(String scope) {
    try {
      NetworkInterface link = NetworkInterface.getByName(scope);
      return link != null
          ? link.getIndex()
          : scope.matches("[0-9]{1,9}") ? Integer.parseInt(scope) : 0;
    } catch (SocketException e) {
      return 0;
    }
  }

  /** The address as a socket takes it: with the present number of the interface that it names. */
  public static InetSocketAddress withInterfaceIndex(InetSocketAddress address) throws IOException {
    String scope = IpLiterals.scopeOf(address.getAddress());
    if (scope.isEmpty()) {
      return address;
    }
    int index = interfaceIndex(scope);
    if (index == 0) {
      throw new SocketException("the interface " + scope + NO_INTERFACE);
    }
    return new InetSocketAddress(
        Inet6Address.getByAddress(null, address.getAddress().getAddress(), index),
        address.getPort());
  }

  /** Whether the kernel says that no socket can have this address. Any other fault gives false. */
  public static boolean isMissing(InetAddress address) {
    try (var probe = openProbe(address)) {
      try {
        probe.bind(new InetSocketAddress(address, 0));
        return false;
      } catch (SocketException e) {
        // With no free port the text is "already in use".
        return !String.valueOf(e.getMessage()).contains("in use");
      }
    } catch (UnsupportedOperationException | IOException e) {
      return false;
    }
  }

  /** The address that a new socket to the peer would send from; null if there is no route. */
  static @Nullable InetAddress sourceFor(InetSocketAddress peer) {
    try (var probe = openProbe(peer.getAddress())) {
      return ((InetSocketAddress) probe.connect(peer).getLocalAddress()).getAddress();
    } catch (UnsupportedOperationException | IOException e) {
      return null;
    }
  }

  private static java.nio.channels.DatagramChannel openProbe(InetAddress address)
      throws IOException {
    return java.nio.channels.DatagramChannel.open(
        address instanceof Inet6Address
            ? StandardProtocolFamily.INET6
            : StandardProtocolFamily.INET);
  }
}
