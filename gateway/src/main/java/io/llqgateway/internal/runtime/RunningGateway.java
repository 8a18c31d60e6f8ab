package io.llqgateway.internal.runtime;

import io.llqgateway.internal.admin.http.GatewayView;
import io.llqgateway.internal.admin.http.Metrics;
import io.llqgateway.internal.answers.feed.FeedStatus;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.io.Cidr;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.netty.NettyLoop;
import io.llqgateway.internal.io.netty.NettyNetwork;
import io.llqgateway.internal.io.netty.NettyTransport;
import io.llqgateway.internal.limits.Admission;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.server.Gateway;
import io.llqgateway.internal.server.clients.ClientDirectory;
import io.llqgateway.internal.server.connection.Frontend;
import io.llqgateway.internal.server.llq.LlqJournal;
import io.llqgateway.internal.server.llq.state.SavedState;
import io.llqgateway.internal.server.llq.state.StateDirectory;
import io.llqgateway.internal.server.llq.state.StateJournal;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.source.HostPort;
import io.llqgateway.internal.source.discovery.ResolvConf;
import io.llqgateway.internal.source.discovery.SystemResolvers;
import io.llqgateway.internal.transport.Listeners;
import io.llqgateway.internal.transport.socket.ListenAddress;
import io.llqgateway.internal.transport.socket.ListenException;
import io.llqgateway.internal.transport.socket.ServingLoop;
import io.llqgateway.internal.upstream.Router;
import io.llqgateway.internal.upstream.UpstreamFiles;
import io.llqgateway.internal.upstream.UpstreamStatus;
import io.llqgateway.internal.upstream.Upstreams;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A gateway with its threads and sockets. Its methods block, so call them on no event loop. */
public final class RunningGateway implements GatewayView, AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(RunningGateway.class);
  private static final int RECENT_SETUPS = 1 << 14;
  private static final Duration RELOAD_TIMEOUT = Duration.ofSeconds(2);
  private static final Duration HTTP_ADDRESS_CHECK = Duration.ofSeconds(2);
  private static final Duration DRAIN_POLL = Duration.ofMillis(20);

  // Shutdown has five short steps, one for the upstreams and one for the state: 4 s in all, on top
  // of drain-timeout. That leaves the process a second to flush its log and exit.
  private static final Duration SHORT_STEP_TIMEOUT = Duration.ofMillis(300);
  private static final Duration UPSTREAMS_STOP_TIMEOUT = Duration.ofMillis(500);
  private static final Duration STATE_WRITE_TIMEOUT = Duration.ofSeconds(2);

  private final Metrics metrics = new Metrics();
  private final Shutdown shutdown = new Shutdown();

  private final NettyLoop coreLoop;
  private final GatewayContext context;
  private final Gateway gateway;
  private final Listeners listeners;
  private final ListeningSockets sockets;
  private final @Nullable HttpEndpoint http;
  private final SystemResolvers systemResolvers = new SystemResolvers(ResolvConf.SYSTEM);
  private volatile Settings settings;
  private volatile UpstreamFiles files;
  private volatile boolean ready;

  /** Returns once every listen address is bound or awaited, and the saved LLQs are being served. */
  public RunningGateway(Settings initial) throws StartException {
    this(initial, null);
  }

  /**
   * If {@code localData} is not null, it is called with the core loop, and its result replaces the
   * configured upstreams.
   */
  public RunningGateway(Settings initial, @Nullable Function<Loop, Upstreams> localData)
      throws StartException {
    settings = initial;
    try {
      refreshResolvers(initial);
      files = UpstreamFiles.read(initial).withSystemResolvers(systemResolvers.servers());
      NettyTransport transport = closeAtShutdown("stop the threads", Listeners.transport(initial));
      coreLoop = transport.newLoop("llq-core");
      List<NettyLoop> loops = transport.newLoops("llq-serve", initial.get(Options.THREADS));
      context =
          GatewayContext.of(() -> settings, coreLoop, metrics.registry(), Admission.TABLE_SIZE);
      gateway = buildCore(transport, coreLoop, loops, context, localData);
      List<Frontend> frontends = gateway.frontends();
      listeners =
          closeAtShutdown(
              "close the sockets",
              Listeners.bind(
                  transport,
                  IntStream.range(0, loops.size())
                      .mapToObj(i -> new ServingLoop(loops.get(i), frontends.get(i)))
                      .toList(),
                  context));
      Optional<HostPort> httpAddress = initial.get(Options.HTTP_LISTEN);
      http =
          httpAddress.isEmpty()
              ? null
              : closeAtShutdown("stop HTTP", new HttpEndpoint(httpAddress.get(), metrics, this));
      sockets =
          new ListeningSockets(
              listeners, transport.kind() == NettyTransport.Kind.NIO ? 1 : loops.size());
      gateway.start(sockets).join();
      warnIfUnadvertised();
      listeners.startPlain();
      ready = true;
      listeners.startTls();
      followHost(transport);
      LOG.info(
          "ready: LLQ and DNS on {}, Push and DNS over TLS on {}, HTTP on {}",
          describe(listeners.addresses()),
          describe(listeners.tlsAddresses()),
          describe(httpAddress().stream().toList()));
    } catch (IOException | ListenException | IllegalArgumentException e) {
      shutdown.run();
      throw new StartException(e);
    }
  }

  private Gateway buildCore(
      NettyTransport transport,
      NettyLoop core,
      List<NettyLoop> loops,
      GatewayContext shared,
      @Nullable Function<Loop, Upstreams> localData)
      throws IOException {
    SavedState saved = SavedState.fresh(new SecureRandom());
    LlqJournal journal = LlqJournal.NONE;
    Optional<Path> directory = settings.get(Options.STATE_DIR);
    if (directory.isPresent()) {
      StateDirectory state =
          closeAtShutdown(
              "unlock the state directory",
              StateDirectory.open(
                  directory.get(), core.wallMillis(), new SecureRandom(), shared.meters()));
      // This loop has no sockets, so the disk may block it.
      NettyLoop diskLoop = transport.newLoop("llq-state");
      StateJournal stateJournal =
          new StateJournal(diskLoop, state.store(), state.saved(), shared.meters());
      shutdown.addFirst(
          "write the state",
          STATE_WRITE_TIMEOUT,
          () -> CompletableFuture.runAsync(stateJournal::close, diskLoop::execute).join());
      saved = state.saved();
      journal = stateJournal;
    }
    NettyNetwork network = new NettyNetwork(transport, core);
    Gateway built =
        new Gateway(
            core,
            loops,
            shared,
            localData == null
                ? new Router(network, new DnsClient(network), shared, () -> files)
                : localData.apply(core),
            journal,
            saved,
            RECENT_SETUPS);
    shutdown.addFirst(
        "cancel the upstream subscriptions", UPSTREAMS_STOP_TIMEOUT, () -> built.stop().join());
    return built;
  }

  private <T extends AutoCloseable> T closeAtShutdown(String stepName, T part) {
    shutdown.addFirst(stepName, SHORT_STEP_TIMEOUT, part);
    return part;
  }

  private void followHost(NettyTransport transport) {
    List<ListenAddress> addresses = new ArrayList<>(listeners.all());
    if (http != null) {
      addresses.add(http.address());
      transport.repeat(HTTP_ADDRESS_CHECK, http.address()::follow);
    }
    Gauge.builder(
            "llq.gateway.listen.addresses.missing",
            () -> addresses.stream().filter(each -> !each.isServing()).count())
        .description("Listen addresses that the machine does not have, or that cannot be bound")
        .register(metrics.registry());
    transport.repeat(
        SystemResolvers.REFRESH,
        () -> {
          if (refreshResolvers(settings)) {
            coreLoop.execute(this::applyResolvers);
          }
        });
  }

  private boolean refreshResolvers(Settings current) {
    return current.get(Options.RESOLVER).stream().anyMatch(ResolvConf::isSystem)
        && systemResolvers.refresh();
  }

  private void applyResolvers() {
    if (ready) {
      files = files.withSystemResolvers(systemResolvers.servers());
      gateway.reconfigure();
    }
  }

  private void warnIfUnadvertised() {
    if (settings.get(Options.ADVERTISE).isPresent()) {
      sockets.unadvertised().ifPresent(LOG::warn);
    }
  }

  private static String describe(List<InetSocketAddress> addresses) {
    return addresses.isEmpty()
        ? "no address"
        : addresses.stream().map(IpLiterals::describe).collect(Collectors.joining(" "));
  }

  public Listeners listeners() {
    return listeners;
  }

  public Optional<InetSocketAddress> httpAddress() {
    return Optional.ofNullable(http).map(endpoint -> endpoint.address().address());
  }

  public MeterRegistry meters() {
    return metrics.registry();
  }

  /**
   * Applies the settings that can change while running.
   *
   * @throws IllegalArgumentException if a file that they name cannot be used; nothing has changed
   *     then
   */
  public Settings.Reload reload(Settings loaded) {
    Settings.Reload reload = settings.reload(loaded);
    UpstreamFiles newFiles = UpstreamFiles.read(reload.settings());
    refreshResolvers(reload.settings());
    // One task, so that the upstreams never see new settings beside old files.
    BoundedWait.atMost(
        RELOAD_TIMEOUT.toNanos(),
        "reload",
        CompletableFuture.runAsync(
            () -> {
              files = newFiles.withSystemResolvers(systemResolvers.servers());
              settings = reload.settings();
              gateway.reconfigure();
            },
            coreLoop::execute));
    listeners.reloadCertificates();
    warnIfUnadvertised();
    return reload;
  }

  /**
   * Fails {@code /readyz}, asks connected clients to disconnect, and stops. Even if a step hangs,
   * it returns within {@code drain-timeout} plus 4 s.
   */
  @Override
  public void close() {
    if (!ready) {
      return;
    }
    ready = false;
    Duration drainTimeout = settings.get(Options.DRAIN_TIMEOUT);
    long deadline = nowNanos() + drainTimeout.toNanos();
    shutdown.addFirst("drain", drainTimeout, () -> drain(deadline));
    shutdown.addFirst("stop accepting", SHORT_STEP_TIMEOUT, listeners::stopAccepting);
    shutdown.run();
    LOG.info("stopped");
  }

  private void drain(long deadlineNanos) {
    gateway.drain().join();
    while (context.admission().connections() > 0 && deadlineNanos - nowNanos() > 0) {
      LockSupport.parkNanos(DRAIN_POLL.toNanos());
    }
  }

  @Override
  public boolean isReady() {
    return ready && listeners.all().stream().anyMatch(ListenAddress::isServing);
  }

  @Override
  public CompletableFuture<List<UpstreamStatus>> upstreams() {
    return gateway.upstreamStatus();
  }

  @Override
  public Iterable<FeedStatus> feeds() {
    return gateway.feedStatus();
  }

  @Override
  public List<RejectionReason> recentLimits() {
    return context.rejections().recentLimits();
  }

  @Override
  public ClientDirectory clients() {
    return gateway.clients();
  }

  @Override
  public boolean showsClientsTo(IpEndpoint reader) {
    return Cidr.anyContains(settings.get(Options.SHOW_CLIENTS_TO), reader);
  }

  @Override
  public long nowNanos() {
    return coreLoop.nowNanos();
  }
}
