package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.server.VirtualGateway;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.source.ZoneVersion;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualNet;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.xbill.DNS.Type;

/** The servers and gateways of one run, and their settings. */
final class Topology {
  static final long LONGEST_CHECK_INTERVAL = 30 * SimulationContext.SECOND;

  private static final String RESOLVER = "10.0.0.53";
  private static final String CHILD = "10.0.0.9";
  private static final Settings DEFAULTS = Settings.defaults();

  /**
   * A record as views are compared. Between two servers, a rename of case looks like their
   * spelling.
   */
  DnsRecord comparable(DnsRecord record) {
    return origins.size() == 1 && hubs.isEmpty() && child == null && !truth.ignoresCase
        ? record
        : record.folded();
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
  final Quirk quirk;
  final Hubs hubWatcher;
  final LagWitness lagWitness;
  final List<NameServer> nameServers = new ArrayList<>();

  /** The server of a delegated name, which is the upstream without a zone; or null. */
  NameServer child;

  final List<SimulatedServer> origins = new ArrayList<>();
  final List<GatewayNode> edges = new ArrayList<>();
  final List<GatewayNode> hubs = new ArrayList<>();
  final List<GatewayNode> nodes = new ArrayList<>();
  final long lease;

  private final SimulationContext world;
  private final FaultyNetwork wire;
  private final ZoneHistory truth;

  private boolean cachingResolver;
  private DnsextdWitness unchallenged;

  Topology(Setting setting, SimulationContext world, FaultyNetwork wire, ZoneHistory truth) {
    this.world = world;
    this.wire = wire;
    this.truth = truth;
    hubWatcher = new Hubs(world, truth);
    shape = setting.shape();
    lease = setting.lease();
    world.tally.shapes.merge(shape, 1L, Long::sum);
    world.note(() -> shape + ", with leases of " + lease + " ms");
    quirk = setting.quirk();
    truth.ignoresCase = quirk == Quirk.LETTER_CASE;
    world.tally.quirks.merge(quirk, 1L, Long::sum);
    lagWitness = new LagWitness(world, truth, this);
    switch (shape) {
      case LLQ, DNS, PUSH -> addOrigin(shape, quirk);
      case DISCOVERY -> addDiscoverable();
      case FAIL_OVER -> addOrigins(world.between(2, 3));
      case FLEET -> addOrigins(quirk.needsTwoServers() || quirk == Quirk.LETTER_CASE ? 2 : 1);
    }
    if (quirk == Quirk.DELEGATION && world.chance(60)) {
      child = new NameServer(world, truth, CHILD, ZoneEditor.CHILD_ZONE, Quirk.NONE);
    }
    if (shape == Shape.FLEET) {
      addNodes(hubs, "10.0.2.", 2);
    }
    addNodes(edges, "10.0.1.", shape == Shape.FLEET ? world.between(1, 2) : 1);
  }

  /** One at least is a name server with the run's quirk. */
  private void addOrigins(int count) {
    for (int i = 0; i < count; i++) {
      boolean free =
          quirk == Quirk.NONE
              || (i == 0 && count > 1 && quirk != Quirk.DELEGATION && world.chance(40));
      addOrigin(
          free ? world.oneOf(List.of(Shape.LLQ, Shape.DNS, Shape.PUSH)) : Shape.DNS,
          i == 0 && quirk == Quirk.SECONDARY ? Quirk.NONE : quirk);
    }
  }

  private NameServer addNameServer(String address, Quirk own) {
    NameServer server = new NameServer(world, truth, address, ZoneHistory.APEX, own);
    server.server.onWholeZone(lagWitness::historyLost);
    nameServers.add(server);
    return server;
  }

  private SimulatedServer addOrigin(Shape scheme, Quirk own) {
    String address = "10.0.0." + (origins.size() + 1);
    SimulatedServer origin =
        switch (scheme) {
          case LLQ -> new SimulatedServer.Llq(world, wire, truth, address, world.chance(40));
          case PUSH -> new SimulatedServer.Push(world, truth, address);
          default -> addNameServer(address, own);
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
          addOrigin(Shape.PUSH, Quirk.NONE));
    }
    SimulatedServer llq = world.chance(70) ? addOrigin(Shape.LLQ, Quirk.NONE) : null;
    if (llq != null) {
      advertise("_dns-llq._udp", SimulatedServer.LLQ_PORT, "llq." + ZoneHistory.APEX, llq);
    }
    NameServer resolver = addNameServer(RESOLVER, Quirk.NONE);
    origins.add(resolver);
    cachingResolver = world.chance(50);
    if (cachingResolver && llq != null) {
      unchallenged =
          new DnsextdWitness(
              world, truth, VirtualNet.endpoint(llq.address, SimulatedServer.LLQ_PORT));
      wire.tap(unchallenged);
    }
    if (cachingResolver) {
      resolver.server.setFault(NameServer::withoutAuthority);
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
              shape == Shape.FLEET && !facesHubs ? hubWatcher : null,
              lagWitness);
      for (SimulatedServer origin : origins) {
        if (origin instanceof NameServer dns
            && !facesHubs
            && shape != Shape.DISCOVERY
            && world.chance(60)) {
          dns.server.alsoNotify(node.endpoint());
        } else if (origin instanceof SimulatedServer.Llq llq) {
          // An orderly stop has to cancel its LLQs.
          node.onStop(
              stop -> {
                if (stop.crash()) {
                  llq.abandon(VirtualNet.endpoint(node.uplinkAddress(), 0));
                }
              });
        }
      }
      tier.add(node);
      nodes.add(node);
    }
  }

  void changeAddress(GatewayNode node) {
    for (SimulatedServer origin : origins) {
      if (origin instanceof SimulatedServer.Llq llq) {
        llq.abandon(VirtualNet.endpoint(node.uplinkAddress(), 0));
      }
    }
    lagWitness.faultFor(Story.LONGEST_FAULT);
    node.changeUplinkAddress();
  }

  /**
   * Passes a change of the zone to the servers. A child zone changes only while it is delegated.
   */
  void changed(boolean announced) {
    if (!announced) {
      lagWitness.historyLost();
    }
    if (child != null && truth.delegation != null) {
      child.changed(true);
    }
    origins.forEach(origin -> origin.changed(announced));
  }

  /** Makes every lookup fail with this RCODE, until it is NOERROR. */
  void failWith(int rcode) {
    truth.zone.failWith(rcode);
    nameServers.forEach(server -> server.failWith(rcode));
  }

  /** How long after a change some server may still give the old answer. */
  long lag() {
    return nameServers.stream().mapToLong(server -> server.lag).max().orElse(0);
  }

  /** The records that a view lacks, or holds wrongly or twice. */
  List<DnsRecord> differences(Collection<DnsRecord> view, List<DnsRecord> actual) {
    Map<DnsRecord, DnsRecord> missing = new LinkedHashMap<>();
    actual.forEach(record -> missing.put(comparable(record), record));
    List<DnsRecord> wrong = new ArrayList<>();
    for (DnsRecord record : view) {
      if (missing.remove(comparable(record)) == null) {
        wrong.add(record);
      }
    }
    wrong.addAll(missing.values());
    return wrong;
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
    boolean hasChild = child != null && !facesHubs;
    String zone = hasChild || world.chance(80) ? ZoneHistory.APEX + "=" : "";
    return timed
        .with(Options.UPSTREAM_POLICY, facesHubs || world.chance(20) ? "hash" : "order")
        .with(
            Options.UPSTREAM,
            Stream.concat(
                    urls.stream()
                        .limit(facesHubs || world.chance(80) ? urls.size() : 1)
                        .map(url -> zone + url),
                    hasChild ? Stream.of(child.url) : Stream.empty())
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

  boolean isMisledByDnsextd(DnsRecord record) {
    return unchallenged != null && unchallenged.isWrongAbout(record);
  }

  /** The records that the set has or lacks wrongly, on dnsextd's word. */
  List<DnsRecord> misledByDnsextd(Question question, RecordSet records) {
    return unchallenged == null
        ? List.of()
        : differences(records.list(), truth.zone.records(question)).stream()
            .filter(unchallenged::isWrongAbout)
            .toList();
  }

  /** How long the state from before a rollback may pass for the newer. */
  long rollbackDelay() {
    return ZoneVersion.CATCH_UP_LIMIT.toMillis();
  }

  /** Why the edge may now answer a query with this older state of a record, or null. */
  Excuse excuseForReply(GatewayNode edge, Question question, DnsRecord record, long subscribedAt) {
    FeedHistory.BlindSpot cause = lagWitness.whyWrongNow(edge, question, record);
    return cause == null ? null : cause.excuseFor(subscribedAt);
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
