package io.llqgateway.internal.transport.udp;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.netty.ErrorMessages;
import io.llqgateway.internal.io.netty.HostAddresses;
import io.llqgateway.internal.io.netty.NettyTransport;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.transport.socket.BindPlan;
import io.llqgateway.internal.transport.socket.ListenException;
import io.llqgateway.internal.transport.socket.LocalAddress;
import io.llqgateway.internal.transport.socket.ServingLoop;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.ref.WeakReference;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The UDP side of one listen address. A reply must come from the address that the request was sent
 * to, which Netty does not report on a wildcard socket. So a wildcard binds each local address.
 */
public final class UdpPort {
  private static final Logger LOG = LoggerFactory.getLogger(UdpPort.class);

  private final NettyTransport transport;
  private final List<ServingLoop> loops;
  private final GatewayContext gateway;
  private final InetSocketAddress listen;
  private final BindPlan plan;
  private final Map<LocalAddress, UdpAddress> bound = new LinkedHashMap<>();

  /** Every address that is bound, or is absent and still has an LLQ that refers to it. */
  private final Map<LocalAddress, WeakReference<UdpAddress>> known = new ConcurrentHashMap<>();

  private final Set<LocalAddress> warnedAbout = new HashSet<>();
  private boolean reading;
  private boolean closed;

  public UdpPort(
      NettyTransport transport,
      List<ServingLoop> loops,
      GatewayContext gateway,
      InetSocketAddress listen,
      BindPlan plan) {
    this.transport = transport;
    this.loops = loops;
    this.gateway = gateway;
    this.listen = listen;
    this.plan = plan;
  }

  /**
   * Binds all addresses or none, but skips a wildcard's addresses that are not yet usable. It may
   * be called again after {@link #close}.
   */
  public synchronized void bind(Supplier<List<LocalAddress>> addresses) throws ListenException {
    List<LocalAddress> wanted;
    try {
      wanted =
          isWildcard()
              ? covered(addresses)
              : List.of(LocalAddress.on("", withInterface(addresses)));
    } catch (IOException | UncheckedIOException e) {
      throw ListenException.cannotBind("UDP", listen, e);
    }
    closed = false;
    for (LocalAddress address : wanted) {
      try {
        open(address);
      } catch (IOException e) {
        // IPv6 lists an address before it may be bound (RFC 4862 §5.4). It is tried again.
        if (!isWildcard() || !isNotAssigned(e)) {
          close();
          throw ListenException.cannotBind("UDP", at(address), e);
        }
      }
    }
  }

  /**
   * An IPv6 address with its interface's number, without which no reply reaches a link-local
   * client.
   */
  private InetAddress withInterface(Supplier<List<LocalAddress>> addresses) throws IOException {
    InetAddress host = HostAddresses.withInterfaceIndex(listen).getAddress();
    return host instanceof Inet6Address && !host.isLinkLocalAddress()
        ? addresses.get().stream()
            .map(LocalAddress::address)
            .filter(host::equals)
            .findFirst()
            .orElse(host)
        : host;
  }

  public synchronized void start() {
    reading = true;
    bound.values().forEach(UdpAddress::startReading);
  }

  /** For a wildcard, binds the machine's new addresses and closes those that are gone. */
  public synchronized void follow(Supplier<List<LocalAddress>> addresses) {
    if (closed || !isWildcard()) {
      return;
    }
    Map<LocalAddress, LocalAddress> present = new LinkedHashMap<>();
    try {
      covered(addresses).forEach(address -> present.put(address, address));
    } catch (UncheckedIOException e) {
      LOG.debug("The local addresses cannot be listed: {}", ErrorMessages.describe(e));
      return;
    }
    for (LocalAddress was : List.copyOf(bound.keySet())) {
      LocalAddress now = present.get(was);
      if (now == null || now.scope() != was.scope()) {
        Objects.requireNonNull(bound.remove(was)).close();
        LOG.info("No longer listening on {} (UDP)", IpEndpoint.of(at(was)));
      }
    }
    warnedAbout.retainAll(present.keySet());
    known.values().removeIf(address -> address.get() == null);
    present.keySet().stream()
        .filter(address -> !bound.containsKey(address))
        .forEach(this::openNewAddress);
  }

  private void openNewAddress(LocalAddress address) {
    try {
      open(address);
      warnedAbout.remove(address);
      LOG.info("Listening on {} (UDP)", IpEndpoint.of(at(address)));
    } catch (IOException e) {
      if (!isNotAssigned(e) && warnedAbout.add(address)) {
        LOG.warn("{}", ListenException.cannotBind("UDP", at(address), e).getMessage());
      }
    }
  }

  private void open(LocalAddress address) throws IOException {
    UdpAddress sockets = socketsFor(address);
    sockets.bind(transport, at(address));
    bound.put(address, sockets);
    if (reading) {
      sockets.startReading();
    }
  }

  /** Takes no lock that is held while waiting for a loop, so a loop may call it. */
  public @Nullable UdpAddress find(IpEndpoint local) {
    if (!local.equals(IpEndpoint.of(listen)) && !isCoveredHere(local)) {
      return null;
    }
    LocalAddress anyLink = LocalAddress.on("", local.address());
    return socketsFor(
        known.containsKey(anyLink)
            ? anyLink
            : known.keySet().stream()
                .filter(address -> address.address().equals(anyLink.address()))
                .findFirst()
                .orElse(anyLink));
  }

  private UdpAddress socketsFor(LocalAddress address) {
    synchronized (known) {
      WeakReference<UdpAddress> earlier = known.get(address);
      if (earlier == null) {
        // Stored state does not name the link, so the first link to have the address inherits it.
        earlier = known.remove(LocalAddress.on("", address.address()));
      }
      UdpAddress sockets = earlier == null ? null : earlier.get();
      if (sockets == null) {
        sockets = new UdpAddress(IpEndpoint.of(at(address)), loops, gateway);
      }
      known.put(address, new WeakReference<>(sockets));
      return sockets;
    }
  }

  public synchronized IntStream bufferBytes() {
    return List.copyOf(bound.values()).stream().mapToInt(UdpAddress::bufferBytes);
  }

  public synchronized void close() {
    closed = true;
    bound.values().forEach(UdpAddress::close);
    bound.clear();
  }

  private List<LocalAddress> covered(Supplier<List<LocalAddress>> addresses) {
    return addresses.get().stream()
        .filter(address -> isCoveredHere(IpEndpoint.of(at(address))))
        .toList();
  }

  /** An address that is listed beside the wildcard has a {@code UdpPort} of its own. */
  private boolean isCoveredHere(IpEndpoint local) {
    return BindPlan.covers(listen, local) && !plan.addresses().contains(local.toSocketAddress());
  }

  private boolean isWildcard() {
    return listen.getAddress().isAnyLocalAddress();
  }

  private InetSocketAddress at(LocalAddress address) {
    return new InetSocketAddress(address.address(), listen.getPort());
  }

  private static boolean isNotAssigned(IOException failure) {
    return ErrorMessages.describe(failure).contains(ListenException.NOT_ASSIGNED);
  }
}
