package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.server.VirtualGateway;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.testkit.MdnsResponderModel;
import io.llqgateway.internal.testkit.PushClientModel;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.VirtualLink;
import io.llqgateway.internal.testkit.Zone;
import io.llqgateway.internal.upstream.Router;
import io.llqgateway.internal.upstream.UpstreamFiles;
import java.io.PrintStream;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/**
 * One seed of the topology in which a gateway serves a link, perhaps with an edge before it.
 * Devices come, say goodbye and are unplugged, while the link loses packets and goes down.
 *
 * <p>Multicast DNS cannot tell a device that has gone from one whose answers were all lost. False
 * removes are therefore checked in the seeds that lose packets in bursts shorter than any series of
 * retries, and the seeds with steady loss have every other check.
 */
final class LinkSimulation {
  private static final long SECOND = SimulationContext.SECOND;
  private static final String ZONE = "office.example";
  private static final Question BROWSE = Question.of("_ipp._tcp." + ZONE, Type.PTR);
  private static final String HUB = "10.0.2.1";
  private static final String EDGE = "10.0.1.1";
  private static final long LONGEST_BURST = 2500;
  private static final long BURST_GAP = 30 * SECOND;

  /** A device that returns without announcing itself is found by the next query. */
  private static final long RECOVERY = 3700 * SECOND;

  private final SimulationContext world;
  private final VirtualLink link;
  private final boolean hasEdge;
  private final int steadyLoss;
  private final List<Device> devices = new ArrayList<>();
  private final List<PushClientModel> pushClients = new ArrayList<>();
  private final List<LinkLlqClient> llqClients = new ArrayList<>();
  private final VirtualGateway front;
  private VirtualGateway hub;
  private int loss;
  private long lastBurst = -BURST_GAP;
  private long lastStart;
  private int hosts;

  private final class Device {
    final String name = "printer" + devices.size();
    final DnsRecord[] records =
        MdnsResponderModel.printer(name, name, "192.0.2." + (10 + devices.size()));
    final DnsRecord listed = Records.ptr(BROWSE.name().toString(), name + "." + BROWSE.name());
    final MdnsResponderModel model =
        new MdnsResponderModel(world.time, link, "192.0.2." + (10 + devices.size()));
    boolean registered = true;
    boolean plugged = true;
    boolean everAbsent;
  }

  private LinkSimulation(SimulationContext world) {
    this.world = world;
    link = world.net.link("eth0");
    steadyLoss = world.chance(35) ? world.between(5, 30) : 0;
    loss = steadyLoss;
    link.setLoss(() -> loss > 0 && world.chance(loss));
    hasEdge = world.chance(50);
    for (int i = world.between(0, 3); i > 0; i--) {
      Device device = newDevice();
      device.model.holding(device.records);
    }
    hub = start(HUB, hubSettings());
    String url =
        "%s=push://%s:%d?name=%s"
            .formatted(ZONE, HUB, VirtualGateway.TLS_PORT, VirtualGateway.CERTIFICATE_NAME);
    front = hasEdge ? start(EDGE, base().with(Options.UPSTREAM, url)) : hub;
  }

  /** Returns a digest of the packets that the gateway sent on the link. */
  static long run(long seed, CheckCounts tally, PrintStream trace) {
    SimulationContext world = new SimulationContext(seed, tally, trace);
    GatewayLog log = GatewayLog.open(world, trace != null);
    try {
      new LinkSimulation(world).play();
      return world.digest();
    } catch (AssertionError | RuntimeException e) {
      throw new AssertionError(
          "seed %d: %s%nReplay it with a trace: mvn -Dquick -pl gateway -am test -Dtest=LinkSimulationTest -Dseed=%1$d"
              .formatted(seed, e),
          e);
    } finally {
      log.close();
    }
  }

  private void play() {
    for (int i = world.between(2, 5); i > 0; i--) {
      subscribe();
    }
    pass(2 * SECOND);
    for (int acts = world.between(10, 30); acts > 0; acts--) {
      act();
      pass(world.between(1, world.oneOf(List.of(300, 5000, 60_000))));
    }
    pass(LONGEST_BURST);
    loss = 0;
    link.setUp(true);
    await(Check.CONVERGENCE, RECOVERY, this::wrongView);
    await(Check.CONVERGENCE, 120 * SECOND, this::staleFeed);
    // By now every record of a device that has gone has expired.
    pass(140 * SECOND);
    double questions = hub.value("link.questions");
    long present = devices.stream().filter(device -> device.registered && device.plugged).count();
    world.verify(
        Check.ONE_SUBSCRIPTION,
        questions > present && questions <= 1 + 3 * present,
        () -> questions + " questions for " + present + " devices");

    Device last = newDevice();
    last.model.announce(last.records);
    await(Check.CONVERGENCE, SECOND, this::wrongView);
    pass(4 * SECOND);
    withdraw(last);
    await(Check.CONVERGENCE, 2 * SECOND, this::wrongView);

    pushClients.forEach(client -> client.stream().close());
    llqClients.forEach(LinkLlqClient::cancel);
    await(
        Check.NOTHING_LEFT,
        60 * SECOND,
        () -> hub.value("link.questions") == 0 ? null : "questions are still asked");
    verifyPackets();
  }

  private void act() {
    Device device = devices.isEmpty() ? null : world.oneOf(devices);
    int choice = world.between(0, 9);
    world.note(() -> "act " + choice + (device == null ? "" : " with " + device.name));
    switch (device == null ? 0 : choice) {
      case 0, 1 -> {
        Device added = newDevice();
        added.model.announce(added.records);
      }
      case 2 -> withdraw(device);
      case 3 -> {
        device.registered = true;
        device.model.announce(device.records);
      }
      case 4 -> {
        device.plugged = !device.plugged;
        device.everAbsent = true;
        device.model.setPlugged(device.plugged);
      }
      case 5 -> burst();
      case 6 -> link.setUp(world.chance(60));
      case 7 -> hub.reload(hubSettings());
      case 8 -> query(reply -> {});
      default -> crashHub();
    }
  }

  private Device newDevice() {
    Device device = new Device();
    if (world.chance(30)) {
      device.model.onlyIn(world.chance(50));
    }
    devices.add(device);
    return device;
  }

  private void withdraw(Device device) {
    device.registered = false;
    device.everAbsent = true;
    device.model.withdraw(device.records);
  }

  private void burst() {
    if (world.now() - lastBurst >= BURST_GAP
        && world.now() - lastStart >= BURST_GAP
        && link.isUp()) {
      lastBurst = world.now();
      loss = world.between(50, 100);
      world.after(world.between(100, LONGEST_BURST), () -> loss = steadyLoss);
    }
  }

  /** A new process has only its first query to go by, so that does not fall into a burst. */
  private void crashHub() {
    if (hasEdge && world.now() - lastBurst > LONGEST_BURST) {
      hub.kill();
      pass(world.between(1, 5000));
      link.setUp(true);
      hub = start(HUB, hubSettings());
      lastStart = world.now();
      await(Check.CONVERGENCE, 120 * SECOND, this::staleFeed);
    }
  }

  private Settings base() {
    return Settings.defaults().with(Options.THREADS, "1").with(Options.LINGER, "5s");
  }

  private Settings hubSettings() {
    return base()
        .with(
            Options.UPSTREAM,
            ZONE
                + "=mdns://eth0"
                + world.oneOf(
                    List.of("", "?hide=none", "?types=_ipp._tcp", "?hosts=hosts.example")));
  }

  private VirtualGateway start(String address, Settings settings) {
    return new VirtualGateway(
        world.time,
        world.net,
        address,
        settings,
        null,
        (network, context) ->
            new Router(network, new DnsClient(network), context, () -> UpstreamFiles.NONE));
  }

  private void subscribe() {
    VirtualHost host = world.net.host("10.1.0." + ++hosts);
    if (world.chance(50)) {
      llqClients.add(new LinkLlqClient(host, front.address(), BROWSE, this::published));
      return;
    }
    PushClientModel client =
        new PushClientModel(
            host,
            front.host.at(VirtualGateway.TLS_PORT),
            new TlsPeer(VirtualGateway.CERTIFICATE_NAME, null),
            true);
    client.onChange(this::published);
    world.time.settle();
    client.subscribe(BROWSE);
    pushClients.add(client);
  }

  private void published(DnsRecord change) {
    world.note(() -> "published " + change);
    Device device =
        devices.stream().filter(each -> each.listed.equals(change)).findFirst().orElse(null);
    world.verify(Check.CONDUCT, device != null, () -> change + " never existed");
    if (steadyLoss > 0) {
      return;
    }
    if (change.isRemove()) {
      world.verify(Check.NO_FALSE_REMOVE, device.everAbsent, () -> device.name + " has not gone");
    } else if (world.chance(40)) {
      query(
          reply ->
              world.verify(
                  Check.COHERENCE,
                  device.everAbsent || reply.answers().contains(change),
                  () -> reply + " lacks " + device.name));
    }
  }

  private void query(Consumer<DnsMessage> check) {
    VirtualHost host = world.net.host("10.2.0.1");
    host.openDatagram(
            front.address().toSocketAddress(),
            bytes -> {
              DnsMessage reply = Zone.parse(bytes);
              if (reply.rcode() != Rcode.SERVFAIL && !reply.isStale() && !reply.has(Header.TC)) {
                world.verify(
                    Check.CONDUCT,
                    reply.rcode() == Rcode.NOERROR
                        && reply.answers().stream().allMatch(record -> record.ttl() <= 10),
                    () -> "a query gets " + reply);
                check.accept(reply);
              }
            })
        .send(DnsMessage.query(0, BROWSE).toBytes());
  }

  private String wrongView() {
    Set<DnsRecord> truth =
        devices.stream()
            .filter(device -> device.registered && device.plugged)
            .map(device -> device.listed)
            .collect(Collectors.toSet());
    return Stream.concat(
            pushClients.stream().map(client -> Set.copyOf(client.view(BROWSE))),
            llqClients.stream().map(client -> client.view))
        .filter(view -> !view.equals(truth))
        .map(view -> "a client holds " + view + " and not " + truth)
        .findFirst()
        .orElse(null);
  }

  private String staleFeed() {
    return front.value("stale.questions") == 0
            && hub.value("upstream.subscriptions", "protocol", "mdns") == 1
            && hub.value("stale.questions") == 0
        ? null
        : "the feed is not live";
  }

  private void verifyPackets() {
    List<VirtualLink.Sent> sent = link.sent();
    for (int i = 0; i < sent.size(); i++) {
      Duration at = sent.get(i).at();
      world.absorb(sent.get(i).bytes());
      world.verify(
          Check.ISOLATION,
          i < 20 || at.minus(sent.get(i - 20).at()).toMillis() >= SECOND,
          () -> "more than 20 packets in the second before " + at);
    }
  }

  private void pass(long millis) {
    world.time.advanceMillis(millis);
  }

  private void await(Check check, long limit, Supplier<String> complaint) {
    long start = world.now();
    do {
      pass(Math.min(start + limit - world.now(), 500 + (world.now() - start) / 8));
    } while (complaint.get() != null && world.now() - start < limit);
    world.verify(check, complaint.get() == null, complaint);
  }
}
