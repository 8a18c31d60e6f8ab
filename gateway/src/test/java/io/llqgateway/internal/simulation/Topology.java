package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.server.VirtualGateway;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.testkit.AuthoritativeServer;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualNet;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.xbill.DNS.Type;

/** The servers and gateways of one run, and their settings. */
final class Topology {
  static final long LONGEST_CHECK_INTERVAL = 30 * SimulationContext.SECOND;

  private static final String RESOLVER = "10.0.0.53";
  private static final Settings DEFAULTS = Settings.defaults();

  /**
   * A record as views are compared. Between two servers, a rename of case looks like their
   * spelling.
   */
  DnsRecord comparable(DnsRecord record) {
    return shape == Shape.LLQ || shape == Shape.DNS || shape == Shape.PUSH
        ? record
        : record.folded();
  }

  Set<DnsRecord> comparable(Collection<DnsRecord> records) {
    return records.stream().map(this::comparable).collect(Collectors.toSet());
  }

  /** What stands behind the gateways that take clients. */
  enum Shape {
    LLQ,
    DNS,
    PUSH,
    DISCOVERY,
    FAIL_OVER,
    FLEET
  }

  final Shape shape;
  final List<SimulatedServer> origins = new ArrayList<>();
  final List<GatewayNode> edges = new ArrayList<>();
  final List<GatewayNode> hubs = new ArrayList<>();
  final List<GatewayNode> nodes = new ArrayList<>();
  final long lease;

  private final SimulationContext world;
  private final FaultyNetwork wire;
  private final ZoneHistory truth;
  private final Hubs hubWatcher;
  private boolean cachingResolver;
  private DnsextdWitness unchallenged;

  Topology(SimulationContext world, FaultyNetwork wire, ZoneHistory truth) {
    this.world = world;
    this.wire = wire;
    this.truth = truth;
    hubWatcher = new Hubs(world);
    shape = world.oneOf(List.of(Shape.values()));
    lease =
        SimulationContext.SECOND
            * world.oneOf(shape == Shape.DISCOVERY ? List.of(120, 900) : List.of(10, 30, 120));
    world.tally.shapes.merge(shape, 1L, Long::sum);
    world.note(() -> shape + ", with leases of " + lease + " ms");
    List<Shape> schemes = List.of(Shape.LLQ, Shape.DNS, Shape.PUSH);
    switch (shape) {
      case LLQ, DNS, PUSH -> addOrigin(shape);
      case DISCOVERY -> addDiscoverable();
      case FAIL_OVER ->
          IntStream.range(0, world.between(2, 3)).forEach(i -> addOrigin(world.oneOf(schemes)));
      case FLEET -> addOrigin(world.oneOf(schemes));
    }
    if (shape == Shape.FLEET) {
      addNodes(hubs, "10.0.2.", 2);
    }
    addNodes(edges, "10.0.1.", shape == Shape.FLEET ? world.between(1, 2) : 1);
  }

  private SimulatedServer addOrigin(Shape scheme) {
    String address = "10.0.0." + (origins.size() + 1);
    SimulatedServer origin =
        switch (scheme) {
          case LLQ -> new SimulatedServer.Llq(world, wire, truth, address, world.chance(40));
          case PUSH -> new SimulatedServer.Push(world, truth, address);
          default -> new SimulatedServer.Dns(world, truth, address);
        };
    origins.add(origin);
    return origin;
  }

  private void addDiscoverable() {
    if (world.chance(50)) {
      advertise(
          "_dns-push-tls._tcp",
          SimulatedServer.PUSH_PORT,
          SimulatedServer.PUSH_NAME,
          addOrigin(Shape.PUSH));
    }
    SimulatedServer llq = world.chance(70) ? addOrigin(Shape.LLQ) : null;
    if (llq != null) {
      advertise("_dns-llq._udp", SimulatedServer.LLQ_PORT, "llq." + ZoneHistory.APEX, llq);
    }
    SimulatedServer.Dns resolver = new SimulatedServer.Dns(world, truth, RESOLVER);
    origins.add(resolver);
    cachingResolver = world.chance(50);
    if (cachingResolver && llq != null) {
      unchallenged =
          new DnsextdWitness(
              world, truth, VirtualNet.endpoint(llq.address, SimulatedServer.LLQ_PORT));
      wire.tap(unchallenged);
    }
    if (cachingResolver) {
      resolver.server.setFault(
          reply ->
              AuthoritativeServer.reply(
                  reply, reply.rcode() | Header.RA, reply.answers(), reply.authority()));
    }
  }

  private void advertise(String service, int port, String host, SimulatedServer origin) {
    truth.zone.add(
        Records.of(service + "." + ZoneHistory.APEX, Type.SRV, "0 0 " + port + " " + host + "."),
        Records.of(host, Type.A, origin.address));
  }

  private void addNodes(List<GatewayNode> tier, String network, int count) {
    boolean facesHubs = !hubs.isEmpty();
    for (int i = 1; i <= count; i++) {
      Settings settings =
          DEFAULTS
              .with(Options.THREADS, String.valueOf(world.between(1, 3)))
              .with(Options.MAX_LEASE, lease + "ms")
              .with(Options.STALL_TIMEOUT, world.oneOf(List.of("10s", "60s")));
      GatewayNode node =
          new GatewayNode(
              world,
              network + i,
              vary(settings, facesHubs),
              world.chance(85),
              shape == Shape.FLEET && !facesHubs ? hubWatcher : null);
      for (SimulatedServer origin : origins) {
        if (origin instanceof SimulatedServer.Dns dns
            && !facesHubs
            && shape != Shape.DISCOVERY
            && world.chance(60)) {
          dns.server.alsoNotify(node.endpoint());
        } else if (origin instanceof SimulatedServer.Llq llq) {
          // An orderly stop has to cancel its LLQs.
          node.onStop(
              stop -> {
                if (stop.crash()) {
                  llq.crashed(node);
                }
              });
        }
      }
      tier.add(node);
      nodes.add(node);
    }
  }

  void reload(GatewayNode node) {
    node.reload(vary(node.settings(), !hubs.isEmpty() && edges.contains(node)));
  }

  /** Picks the settings that a reload may change. */
  private Settings vary(Settings settings, boolean facesHubs) {
    Settings timed =
        settings
            .with(Options.LINGER, world.oneOf(List.of("1s", "5s", "30s")))
            .with(
                Options.CHECK_INTERVAL,
                world.oneOf(List.of("5s", "15s", LONGEST_CHECK_INTERVAL + "ms")))
            .with(Options.POLL_INTERVAL, world.oneOf(List.of("2s", "5s")));
    if (shape == Shape.DISCOVERY) {
      return timed.with(Options.RESOLVER, RESOLVER);
    }
    List<String> urls =
        world.shuffled(
            facesHubs
                ? hubs.stream().map(Topology::urlOf).toList()
                : origins.stream().map(origin -> origin.url).toList());
    String zone = world.chance(80) ? ZoneHistory.APEX + "=" : "";
    return timed
        .with(Options.UPSTREAM_POLICY, facesHubs || world.chance(20) ? "hash" : "order")
        .with(
            Options.UPSTREAM,
            urls.stream()
                .limit(facesHubs || world.chance(80) ? urls.size() : 1)
                .map(url -> zone + url)
                .toArray(String[]::new));
  }

  private static String urlOf(GatewayNode hub) {
    return "push://%s:%d?name=%s"
        .formatted(hub.address, VirtualGateway.TLS_PORT, VirtualGateway.CERTIFICATE_NAME);
  }

  /**
   * dnsextd sends nothing larger than a datagram, so such a set needs the name server behind it.
   */
  boolean canCarryHugeSets() {
    return origins.stream()
        .noneMatch(origin -> origin instanceof SimulatedServer.Llq && !origin.url.contains("dns="));
  }

  /**
   * A resolver's word cannot overrule dnsextd, so what dnsextd has missed waits for its next
   * update.
   */
  void calm() {
    if (cachingResolver) {
      origins.forEach(origin -> origin.changed(true));
    }
  }

  /** Why a gateway may go back to an older state of this record, or null. */
  Excuse excuseForOlder(DnsRecord record) {
    return unchallenged != null && unchallenged.isWrongAbout(record)
        ? Excuse.DNSEXTD_BEHIND
        : hubWatcher.excuseFor(record);
  }

  /** Restarts a crashed dnsextd, and keeps the evidence for excuses up to date. */
  void supervise() {
    hubWatcher.observe();
    if (unchallenged != null) {
      unchallenged.observe();
    }
    for (SimulatedServer origin : origins) {
      if (origin instanceof SimulatedServer.Llq llq) {
        llq.supervise();
      }
    }
  }

  int upstreamSubscriptions(Question question) {
    return origins.stream().mapToInt(origin -> origin.subscriptions(question)).sum();
  }
}
