package io.llqgateway.internal.transport;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.netty.NettyTransport;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.server.connection.ReplyPath;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.transport.socket.BindPlan;
import io.llqgateway.internal.transport.socket.KernelLimits;
import io.llqgateway.internal.transport.socket.ListenAddress;
import io.llqgateway.internal.transport.socket.ListenException;
import io.llqgateway.internal.transport.socket.LocalAddress;
import io.llqgateway.internal.transport.socket.ServingLoop;
import io.llqgateway.internal.transport.tcp.ConnectionDistributor;
import io.llqgateway.internal.transport.tcp.TcpAcceptor;
import io.llqgateway.internal.transport.tls.ServerTls;
import io.llqgateway.internal.transport.tls.TlsFiles;
import io.llqgateway.internal.transport.udp.UdpAddress;
import io.llqgateway.internal.transport.udp.UdpPort;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Every socket of {@code --listen} and {@code --tls-listen}. Binding and closing wait for the
 * loops, so call them from another thread.
 */
public final class Listeners implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Listeners.class);
  private static final int REFRESH_SECONDS = 2;

  /** The port that the kernel picks for TCP may be taken for UDP. */
  private static final int FREE_PORT_ATTEMPTS = 16;

  private final NettyTransport transport;
  private final List<ServingLoop> loops;
  private final GatewayContext gateway;
  private final Supplier<List<LocalAddress>> localAddresses;
  private final ConnectionDistributor distributor;
  private final List<TcpAcceptor> acceptors = new CopyOnWriteArrayList<>();
  private final List<TcpAcceptor> tlsAcceptors = new CopyOnWriteArrayList<>();
  private final List<UdpPort> udpPorts = new CopyOnWriteArrayList<>();
  private final List<ListenAddress> addresses = new ArrayList<>();
  private final List<ListenAddress> tlsAddresses = new ArrayList<>();

  /** Those listed beside a wildcard, whose TCP socket serves them. */
  private final List<ListenAddress> udpOnlyAddresses = new ArrayList<>();

  private final ScheduledExecutorService refresher =
      Executors.newSingleThreadScheduledExecutor(new DefaultThreadFactory("llq-watcher", true));
  private volatile @Nullable ServerTls tls;
  private volatile boolean plainStarted;
  private volatile boolean tlsStarted;

  private Listeners(
      NettyTransport transport,
      List<ServingLoop> loops,
      GatewayContext gateway,
      Supplier<List<LocalAddress>> localAddresses) {
    this.transport = transport;
    this.loops = List.copyOf(loops);
    this.gateway = gateway;
    this.localAddresses = localAddresses;
    distributor = new ConnectionDistributor(this.loops, gateway);
  }

  /**
   * Binds every address that the host has, or none. Traffic waits in the kernel until they are
   * started.
   */
  public static Listeners bind(
      NettyTransport transport, List<ServingLoop> loops, GatewayContext gateway)
      throws ListenException {
    return bind(transport, loops, gateway, LocalAddress::scan);
  }

  static Listeners bind(
      NettyTransport transport,
      List<ServingLoop> loops,
      GatewayContext gateway,
      Supplier<List<LocalAddress>> localAddresses)
      throws ListenException {
    Listeners listeners = new Listeners(transport, loops, gateway, localAddresses);
    try {
      listeners.bindAll();
    } catch (ListenException | RuntimeException e) {
      listeners.close();
      throw e;
    }
    return listeners;
  }

  /** Makes the transport that {@code --transport} names. */
  public static NettyTransport transport(Settings settings) throws ListenException {
    Options.Transport choice = settings.get(Options.TRANSPORT);
    if (choice == Options.Transport.IO_URING) {
      LOG.warn("transport io_uring is no longer supported; using auto");
    }
    try {
      return switch (choice) {
        case AUTO, IO_URING -> NettyTransport.auto();
        case EPOLL -> NettyTransport.of(NettyTransport.Kind.EPOLL);
        case NIO -> NettyTransport.of(NettyTransport.Kind.NIO);
      };
    } catch (IOException e) {
      throw ListenException.of(e);
    }
  }

  /** Throws what {@link #bind} would for the TLS files. It binds, logs and changes nothing. */
  public static void validate(Settings settings) throws ListenException {
    if (!settings.get(Options.TLS_LISTEN).isEmpty()) {
      try {
        TlsFiles.read(settings).validate();
      } catch (IOException e) {
        throw ListenException.of(e);
      }
    }
  }

  private void bindAll() throws ListenException {
    BindPlan plain = BindPlan.of(gateway.get(Options.LISTEN));
    for (InetSocketAddress address : plain.addresses()) {
      boolean covered = plain.isCovered(address);
      if (!covered || !address.getAddress().isAnyLocalAddress()) {
        (covered ? udpOnlyAddresses : addresses)
            .add(
                ListenAddress.open(
                    Options.LISTEN.name(), address, new PlainBinding(address, plain)));
      }
    }
    BindPlan secure = BindPlan.of(gateway.get(Options.TLS_LISTEN));
    if (!secure.addresses().isEmpty() && gateway.get(Options.TLS_CERT).isPresent()) {
      tls = ServerTls.load(gateway, localAddresses);
    }
    for (InetSocketAddress address : secure.addresses()) {
      if (!secure.isCovered(address)) {
        tlsAddresses.add(ListenAddress.open(Options.TLS_LISTEN.name(), address, new TlsBinding()));
      }
    }
    udpPorts.stream()
        .flatMapToInt(UdpPort::bufferBytes)
        .min()
        .ifPresent(bytes -> KernelLimits.checkBuffers(bytes).ifPresent(LOG::warn));
    long descriptors = KernelLimits.descriptors();
    gateway.admission().capConnections(KernelLimits.connectionsWithin(descriptors));
    KernelLimits.checkDescriptors(descriptors, gateway.get(Options.MAX_CONNECTIONS))
        .ifPresent(LOG::warn);
  }

  /** UDP and TCP at one address. */
  private final class PlainBinding implements ListenAddress.Binding {
    private final InetSocketAddress wanted;
    private final BindPlan plan;
    private @Nullable TcpAcceptor acceptor;
    private @Nullable UdpPort udp;

    PlainBinding(InetSocketAddress wanted, BindPlan plan) {
      this.wanted = wanted;
      this.plan = plan;
      if (wanted.getPort() != 0) {
        // Stored LLQs need their reply path even while the address is missing.
        udp = newUdpPort(wanted.getPort());
        udpPorts.add(udp);
      }
    }

    /** Binds TCP first: its port cannot be shared, so if two gateways race, only one continues. */
    @Override
    public int bind(InetSocketAddress address) throws ListenException {
      if (plan.isCovered(wanted)) {
        return bindUdp(address.getPort());
      }
      for (int attempt = 1; ; attempt++) {
        TcpAcceptor tcp = TcpAcceptor.bind(transport, address, distributor, "TCP");
        try {
          int port = bindUdp(tcp.address().getPort());
          acceptor = tcp;
          acceptors.add(tcp);
          if (plainStarted) {
            tcp.start();
          }
          return port;
        } catch (ListenException e) {
          tcp.close();
          if (address.getPort() != 0 || attempt == FREE_PORT_ATTEMPTS) {
            throw e;
          }
        }
      }
    }

    private int bindUdp(int port) throws ListenException {
      UdpPort sockets = udp == null ? newUdpPort(port) : udp;
      sockets.bind(localAddresses);
      if (udp == null) {
        udp = sockets;
        udpPorts.add(sockets);
      }
      if (plainStarted) {
        sockets.start();
      }
      return port;
    }

    private UdpPort newUdpPort(int port) {
      return new UdpPort(
          transport, loops, gateway, new InetSocketAddress(wanted.getAddress(), port), plan);
    }

    @Override
    public void unbind() {
      if (acceptor != null && acceptors.remove(acceptor)) {
        acceptor.close();
      }
      Objects.requireNonNull(udp).close();
    }
  }

  /** TLS at one address. */
  private final class TlsBinding implements ListenAddress.Binding {
    private @Nullable TcpAcceptor acceptor;

    @Override
    public int bind(InetSocketAddress address) throws ListenException {
      acceptor = TcpAcceptor.bind(transport, address, distributor, "TLS");
      tlsAcceptors.add(acceptor);
      if (tlsStarted) {
        acceptor.startTls(Objects.requireNonNull(tls));
      }
      return acceptor.address().getPort();
    }

    @Override
    public void unbind() {
      if (acceptor != null && tlsAcceptors.remove(acceptor)) {
        acceptor.close();
      }
    }
  }

  /** Starts to serve UDP and TCP. TLS clients wait in the kernel until {@link #startTls}. */
  public void startPlain() {
    plainStarted = true;
    udpPorts.forEach(UdpPort::start);
    acceptors.forEach(TcpAcceptor::start);
  }

  /**
   * Makes the self-signed certificate, if one is needed, which takes a third of the start. Then
   * accepts TLS, and starts to check for changed local addresses and certificates.
   */
  @SuppressWarnings("FutureReturnValueIgnored") // The task ends when the executor shuts down.
  public void startTls() throws ListenException {
    if (!tlsAddresses.isEmpty()) {
      ServerTls loaded = tls == null ? ServerTls.load(gateway, localAddresses) : tls;
      tls = loaded;
      loaded.logCertificate();
      tlsStarted = true;
      tlsAcceptors.forEach(acceptor -> acceptor.startTls(loaded));
    }
    refresher.scheduleWithFixedDelay(
        this::refresh, REFRESH_SECONDS, REFRESH_SECONDS, TimeUnit.SECONDS);
  }

  private void refresh() {
    try {
      followAddresses();
      reloadCertificates();
    } catch (RuntimeException e) {
      LOG.error("Looking for new addresses and certificates failed", e);
    }
  }

  /** Every address of both options, whether or not the host has it now. */
  public List<ListenAddress> all() {
    return Stream.of(addresses, udpOnlyAddresses, tlsAddresses).flatMap(List::stream).toList();
  }

  void followAddresses() {
    all().forEach(ListenAddress::follow);
    udpPorts.forEach(port -> port.follow(localAddresses));
  }

  /** Reads the TLS files now, if they changed. A fault is logged and keeps the old certificate. */
  public void reloadCertificates() {
    if (tls != null) {
      tls.reload();
    }
  }

  /** Where UDP and TCP are served or awaited, with the real port in place of 0. */
  public List<InetSocketAddress> addresses() {
    return addresses.stream().map(ListenAddress::address).toList();
  }

  public List<InetSocketAddress> tlsAddresses() {
    return tlsAddresses.stream().map(ListenAddress::address).toList();
  }

  /**
   * The current certificate's SHA-256 fingerprint, as {@code pin=} takes it; none if TLS is off.
   */
  public Optional<String> fingerprint() {
    return Optional.ofNullable(tls).map(server -> server.keyAndChain().fingerprint());
  }

  /**
   * The reply path that this loop's frontend is given with each datagram to the address, or null if
   * the settings do not cover the address. While an address under a wildcard is missing from the
   * machine, datagrams sent on its path are dropped.
   *
   * @param loop an index into the loops that were passed to {@link #bind}
   */
  public @Nullable ReplyPath replyPath(int loop, IpEndpoint local) {
    for (UdpPort port : udpPorts) {
      UdpAddress address = port.find(local);
      if (address != null) {
        return address.socket(loop);
      }
    }
    return null;
  }

  /** Refuses new connections. Open connections and UDP are still served. */
  public void stopAccepting() {
    all().forEach(ListenAddress::stopFollowing);
    acceptors.forEach(TcpAcceptor::close);
    tlsAcceptors.forEach(TcpAcceptor::close);
  }

  /** Closes every listener and connection. The loops keep running. */
  @Override
  public void close() {
    refresher.shutdown();
    stopAccepting();
    distributor.close();
    udpPorts.forEach(UdpPort::close);
  }
}
