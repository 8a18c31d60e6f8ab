package io.llqgateway.internal.simulation;

import io.llqgateway.internal.answers.feed.FeedStatus;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.server.MemoryStore;
import io.llqgateway.internal.server.VirtualGateway;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.settings.UpstreamSpec;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.source.failover.FailoverWatch;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.upstream.Router;
import io.llqgateway.internal.upstream.UpstreamFiles;
import io.llqgateway.internal.upstream.Upstreams;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.config.MeterFilter;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;

/** One gateway's machine: the process comes and goes, and the disk stays. */
final class GatewayNode {
  private static final long DRAIN = 500;

  /** The journal's pause after a failed write, and its look at the time of day. */
  private static final long WRITE_RETRY = 2100;

  private static final long CLOCK_CHECK = 1000;
  private static final long NEVER = Long.MIN_VALUE / 2;
  private static final Set<String> CHECKED_GAUGES =
      Set.of(
          "llq.gateway.subscriptions",
          "llq.gateway.cache.live.sets",
          "llq.gateway.forwards.pending");

  /**
   * The end of a process.
   *
   * @param unwrittenSince since when the disk has taken nothing, or null if it is up to date
   */
  record Stop(boolean crash, Long unwrittenSince) {}

  final String address;
  final MemoryStore store;
  private final SimulationContext world;
  private final Hubs hubs;
  private final LagWitness lagWitness;
  private final List<Consumer<Stop>> onStop = new ArrayList<>();
  private final Map<Question, FeedHistory> histories = new HashMap<>();
  private final Set<Question> declined = new HashSet<>();
  private Settings settings;
  private VirtualGateway process;

  /** The process's side towards its upstreams, whose address may change while clients stay. */
  private VirtualHost uplink;

  private int uplinkChanges;

  private boolean stopping;
  private boolean listening;
  private boolean diskFull;
  private long fullSince;
  private long freedAt = NEVER;
  private long clockAdvancedAt = NEVER;
  private long misledAt = NEVER;

  /** Only a hub is given the watcher of hubs. */
  GatewayNode(
      SimulationContext world,
      String address,
      Settings settings,
      boolean keepsState,
      Hubs hubs,
      LagWitness lagWitness) {
    this.lagWitness = lagWitness;
    this.hubs = hubs;
    this.world = world;
    this.address = address;
    this.settings = settings;
    store = keepsState ? new MemoryStore() : null;
    start();
  }

  IpEndpoint endpoint() {
    return VirtualNet.endpoint(address, VirtualGateway.PORT);
  }

  Settings settings() {
    return settings;
  }

  boolean isUp() {
    return process != null;
  }

  /** What arrives in the last millisecond of an orderly stop may not be read. */
  boolean isListening() {
    return isUp() && listening;
  }

  VirtualGateway process() {
    return process;
  }

  void onStop(Consumer<Stop> listener) {
    onStop.add(listener);
  }

  void start() {
    if (process == null) {
      world.note(() -> address + " starts with " + settings.texts(Options.UPSTREAM));

      listening = true;
      uplink = world.net.host(uplinkAddress());
      process =
          new VirtualGateway(
              world.time, world.net, address, settings, store, this::upstreams, gaugesOnly());
    }
  }

  /** No check reads counters or timers, and they are slow to register. */
  private static MeterRegistry gaugesOnly() {
    MeterRegistry meters = new SimpleMeterRegistry();
    meters
        .config()
        .meterFilter(MeterFilter.denyUnless(id -> CHECKED_GAUGES.contains(id.getName())));
    return meters;
  }

  /** For 10.0.1.2 it is 10.100.1.2, then 10.101.1.2 and so on. */
  String uplinkAddress() {
    return "10." + (100 + uplinkChanges) + address.substring("10.0".length());
  }

  void changeUplinkAddress() {
    uplinkChanges++;
    world.note(() -> address + " now sends from " + uplinkAddress());
    VirtualHost moved = uplink;
    moved.changeAddress(uplinkAddress());
    world.after(Story.LONGEST_FAULT, moved::timeOutPeers);
  }

  int openSockets() {
    return process.host.openSockets() + uplink.openSockets();
  }

  private Upstreams upstreams(Network unused, GatewayContext context) {
    Router router = new Router(uplink, new DnsClient(uplink), context, () -> UpstreamFiles.NONE);
    return (Upstreams)
        Proxy.newProxyInstance(
            Upstreams.class.getClassLoader(),
            new Class<?>[] {Upstreams.class},
            (proxy, method, arguments) -> {
              if (arguments != null
                  && arguments.length == 2
                  && arguments[0] instanceof Question question
                  && arguments[1] instanceof SourceListener listener) {
                return new RecordedFeed(
                        question, hubs == null ? listener : hubs.watch(this, question, listener))
                    .openAt(router);
              }
              return method.invoke(router, arguments);
            });
  }

  /** Whether an upstream has ever answered that it will not serve the question. */
  boolean wasDeclined(Question question) {
    return declined.contains(question);
  }

  /** Records what a feed receives. */
  private final class RecordedFeed implements SourceListener {
    private final Question question;
    private final SourceListener listener;
    private FailoverWatch watch;

    RecordedFeed(Question question, SourceListener listener) {
      this.question = question;
      this.listener = listener;
    }

    Watch openAt(Router router) {
      history(question).feedOpened(world.now());
      watch = (FailoverWatch) router.open(question, this);
      return watch;
    }

    @Override
    public void changed(RecordSet records) {
      world.note(
          () ->
              "%s has %s %s".formatted(address, question, FaultyNetwork.brief(records.list()))
                  + " from "
                  + watch.sharedSource());
      lagWitness.reported(GatewayNode.this, question, watch.sharedSource(), records);
      listener.changed(records);
    }

    @Override
    public void lost(SourceOutage outage) {
      if (outage.kind() != SourceOutage.Kind.UNREACHABLE) {
        declined.add(question);
      }
      history(question).lost(world.now());
      listener.lost(outage);
    }
  }

  FeedHistory history(Question question) {
    return histories.computeIfAbsent(question, key -> new FeedHistory());
  }

  boolean hasFeed(Question question) {
    return feeds().stream().anyMatch(feed -> feed.question().equals(question));
  }

  /** Stops the process, in order or as kill -9 does, and starts another after the pause. */
  void restart(boolean crash, long pause) {
    if (process == null || stopping) {
      return;
    }
    world.note(() -> address + (crash ? " crashes" : " stops"));
    if (crash) {
      process.kill();
      ended(true, pause);
      return;
    }
    stopping = true;
    var unusedDrain = process.core.drain();
    world.after(
        DRAIN,
        () -> {
          listening = false;
          var unusedStop = process.core.stop();
          world.after(
              1,
              () -> {
                process.exit();
                ended(false, pause);
              });
        });
  }

  private void ended(boolean crash, long pause) {
    uplink.kill();
    process = null;
    stopping = false;
    boolean unwritten = diskFull || (crash && world.now() - freedAt <= WRITE_RETRY);
    if ((crash && world.now() - clockAdvancedAt <= CLOCK_CHECK)
        || (unwritten && clockAdvancedAt >= fullSince - CLOCK_CHECK)) {
      misledAt = world.now();
    }
    histories.values().forEach(history -> history.processEnded(world.now()));
    Stop stop = new Stop(crash, unwritten ? fullSince : null);
    onStop.forEach(listener -> listener.accept(stop));
    world.after(pause, this::start);
  }

  void reload(Settings loaded) {
    world.note(() -> address + " reloads with " + loaded.texts(Options.UPSTREAM));
    settings = loaded;
    histories.values().forEach(FeedHistory::reloaded);
    histories.values().stream()
        .filter(this::isFromDroppedServer)
        .forEach(history -> history.serverDropped(world.now()));
    if (process != null && !stopping) {
      process.reload(loaded);
    }
  }

  /** Whether the feed's last report is from an upstream that the settings no longer name. */
  boolean isFromDroppedServer(FeedHistory history) {
    List<ServerUrl> servers =
        settings.get(Options.UPSTREAM).stream().map(UpstreamSpec::url).toList();
    return !servers.isEmpty() && history.isFromNoneOf(servers);
  }

  void setDiskFull(boolean full) {
    if (store == null || full == diskFull) {
      return;
    }
    world.note(() -> address + (full ? " has a full disk" : " has room on its disk"));
    if (!full) {
      freedAt = world.now();
    } else if (world.now() - freedAt > WRITE_RETRY) {
      fullSince = world.now();
    }
    diskFull = full;
    store.setFull(full);
  }

  void clockAdvanced() {
    clockAdvancedAt = world.now();
    if (process == null) {
      misledAt = world.now();
    }
  }

  /** Whether a start since then has had to take a step of the clock for time spent down. */
  boolean wasMisledSince(long time) {
    return misledAt >= time;
  }

  List<FeedStatus> feeds() {
    List<FeedStatus> feeds = new ArrayList<>();
    if (process != null) {
      process.core.feedStatus().forEach(feeds::add);
    }
    return feeds;
  }
}
