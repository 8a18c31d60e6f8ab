package io.llqgateway.it.servers;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.it.e2e.ServiceType;
import io.llqgateway.it.e2e.Site;
import io.llqgateway.it.e2e.Subscribers;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Bind;
import io.llqgateway.it.peers.Daemon;
import io.llqgateway.it.peers.Dnsmasq;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.Knot;
import io.llqgateway.it.peers.LlqSwarm;
import io.llqgateway.it.peers.NameServer;
import io.llqgateway.it.peers.PowerDns;
import io.llqgateway.it.peers.Queries;
import io.llqgateway.it.peers.TlsPushClient;
import io.llqgateway.it.peers.Unbound;
import java.time.Duration;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.TestFactory;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Section;
import org.xbill.DNS.Type;

/**
 * The jar in front of real servers: a short random run for each {@link Setup}, and the cases that
 * such a run seldom reaches. {@code -Dseed=N} chooses other random changes, and {@code
 * -Dzones=REGEX} some of the scenarios.
 */
class RealServersIT {
  private static final long SEED = Long.getLong("seed", 1);

  /** Longer than a fail-over and the audit that follows it. */
  private static final Duration AFTER_FAIL_OVER = Duration.ofSeconds(15);

  /** From when a lagging server gives the new answer until clients have it. */
  private static final Duration AFTER_SERVED = Duration.ofSeconds(20);

  private static Scenarios scenarios;
  private static Site site;
  private static GatewayProcess gateway;

  @BeforeAll
  static void prepare() {
    scenarios = new Scenarios(RandomRun.FLAGS);
    site = scenarios.site;
    gateway = scenarios.gateway;
  }

  @AfterAll
  static void stop() {
    scenarios.close();
  }

  @TestFactory
  Stream<DynamicTest> clientsAgreeWithTheServers() {
    add("cached-denial", RealServersIT::aRecordArrivesThoughTheNewSerialCameWithACachedDenial);
    add("lagging-secondary", RealServersIT::aFailOverToALaggingSecondaryUndoesNothing);
    add("other-spelling", RealServersIT::aFailOverToAServerThatWritesLowerCaseIsNoEvent);
    add("renamed-case", RealServersIT::aRenameOfCaseAtOneServerIsAnEvent);
    add("hubs", RealServersIT::anEdgeIgnoresTheLagAndSpellingOfItsSecondHub);
    add("no-soa", RealServersIT::aServerWithoutAnSoaIsPolled);
    add("no-authority", RealServersIT::aResolverIsPolled);
    add("alias-loop", RealServersIT::anAliasInALoopIsFollowed);
    add("delegation", RealServersIT::aDelegatedNameFollowsTheChildOrBecomesEmpty);
    for (Setup setup : Setup.values()) {
      // A round can take over a minute with PowerDNS's caches.
      int rounds = setup.hasCaches() ? 1 : 10;
      add(
          setup.label(),
          zone -> new RandomRun(scenarios, setup, zone, SEED).play(rounds, Duration.ofSeconds(45)));
    }
    return scenarios.start().entrySet().stream()
        .map(result -> DynamicTest.dynamicTest(result.getKey(), () -> result.getValue().join()));
  }

  private static void add(String name, Consumer<String> scenario) {
    if (name.matches(System.getProperty("zones", ".*"))) {
      scenarios.add(name, scenario);
    }
  }

  private static void aRecordArrivesThoughTheNewSerialCameWithACachedDenial(String zone) {
    ServiceType ipp = ServiceType.in(zone, "ipp");
    PowerDns server = site.own(new PowerDns());
    server.zone(zone).start();
    BooleanSupplier served =
        () -> !server.ask(ipp.name(), Type.PTR).getSection(Section.ANSWER).isEmpty();
    assertThat(served.getAsBoolean()).isFalse();
    scenarios.follow(zone, server);
    Subscribers audience = site.audience(gateway, ipp);
    Await.until("a live question", () -> is(gateway, ipp, "live"));

    server.pdnsutil("add-record", zone, "_ipp._tcp", "PTR", "3600", ipp.target("one"));
    server.pdnsutil("increase-serial", zone);
    long changed = System.nanoTime();
    Await.until(
        "the new serial",
        Duration.ofSeconds(45),
        Duration.ofSeconds(1),
        () -> server.serial(zone) == 2);
    assertThat(served.getAsBoolean()).as("the denial outlasts the old serial").isFalse();

    Duration limit = Setup.POWERDNS.longestDelay(RandomRun.POLL_INTERVAL).plus(RandomRun.MARGIN);
    Await.until(
        "the server to serve the record",
        limit.minusNanos(System.nanoTime() - changed),
        Duration.ofMillis(250),
        served);
    Await.until(
        "the record",
        AFTER_SERVED,
        Duration.ofMillis(100),
        () -> !audience.session().changes().isEmpty());
    assertOnlyAdds(audience, "one");
  }

  private static void aFailOverToALaggingSecondaryUndoesNothing(String zone) {
    ServiceType ipp = ServiceType.in(zone, "ipp");
    NameServer primary = start(new Bind().zone(zone, ipp.line("old")));
    NameServer first = start(new Bind().secondaryOf(primary));
    NameServer lagging = start(new Bind().secondaryOf(primary));
    scenarios.follow(zone, first, lagging);
    Subscribers audience = site.audience(gateway, ipp).awaitInstances("old");
    primary.update(zone, "delete " + ipp.line("old"), "add " + ipp.line("new"));
    first.catchUp(zone);
    audience.awaitInstances("new");

    first.stop();
    Await.elapse(AFTER_FAIL_OVER);

    audience.assertChanges("+old", "-old", "+new");
    assertThat(is(gateway, ipp, "stale")).as("stale").isTrue();
    assertThat(gateway.dig("+short", ipp.name(), "PTR"))
        .isEqualToIgnoringWhitespace(ipp.target("new"));
    primary.update(zone, "add " + ipp.line("newer"));
    lagging.catchUp(zone);
    audience.awaitInstances("new", "newer").assertChanges("+old", "-old", "+new", "+newer");
    Await.until("a live question", () -> is(gateway, ipp, "live"));
  }

  private static void aFailOverToAServerThatWritesLowerCaseIsNoEvent(String zone) {
    ServiceType ipp = ServiceType.in(zone, "ipp");
    NameServer bind = start(new Bind().zone(zone, lines(ipp, printers())));
    NameServer knot = site.own(new Knot().zone(zone, lines(ipp, printers())));
    scenarios.follow(zone, bind, knot);
    Subscribers audience = site.audience(gateway, ipp).awaitInstances(printers());

    knot.start();
    assertThat(knot.dig("+short", ipp.name(), "PTR")).contains("office-printer-1.");

    bind.stop();
    knot.update(zone, "add " + ipp.line("new"));

    assertOnlyAdds(audience, printers("new"));
  }

  private static void aRenameOfCaseAtOneServerIsAnEvent(String zone) {
    ServiceType ipp = ServiceType.in(zone, "ipp");
    NameServer bind = start(new Bind().zone(zone, ipp.line("lobby")));
    scenarios.follow(zone, bind);
    Subscribers audience = site.audience(gateway, ipp).awaitInstances("lobby");

    // For a rename of case alone, BIND would not raise the serial.
    bind.update(
        zone, "delete " + ipp.line("lobby"), "add " + ipp.line("Lobby"), "add " + ipp.line("new"));

    awaitFollowedBy(zone, "serial", "within 500 ms of a new serial, unless answers lag it");
    audience.awaitInstances("Lobby", "new").assertChanges("+lobby", "-lobby", "+Lobby", "+new");
  }

  // The shared gateway is the second hub.
  private static void anEdgeIgnoresTheLagAndSpellingOfItsSecondHub(String zone) {
    ServiceType ipp = ServiceType.in(zone, "ipp");
    ServiceType http = ServiceType.in(zone, "http");
    NameServer bind = start(new Bind().zone(zone, lines(ipp, printers())));
    bind.update(zone, "add " + http.line("old"));
    NameServer knot = site.own(new Knot().secondaryOf(bind));
    scenarios.follow(zone, knot);
    GatewayProcess hub = serve(Scenarios.upstream(zone, bind));
    String push = "--upstream=" + zone + "=push://127.0.0.1:%d?ca=" + site.certificate().chain();
    GatewayProcess edge = serve(push.formatted(hub.tlsPort()), push.formatted(gateway.tlsPort()));
    // Push is refused while no hub has answered, and an LLQ waits for one.
    site.swarm(edge).add(1, ipp.name(), Type.PTR).awaitViews(ipp.targets(printers()));
    Subscribers unchanged = site.audience(edge, ipp).awaitInstances(printers());
    Subscribers changed = site.audience(edge, http).awaitInstances("old");
    // Until now only the first hub could answer, however slowly it started.
    knot.start();
    Await.until(
        "the second hub to answer",
        Duration.ofSeconds(30),
        Duration.ofMillis(200),
        () -> Queries.ask(gateway.address(), http.name(), Type.PTR).getRcode() == Rcode.NOERROR);
    bind.update(zone, "delete " + http.line("old"), "add " + http.line("new"));
    changed.awaitInstances("new");

    hub.kill();
    Await.elapse(AFTER_FAIL_OVER);

    changed.assertChanges("+old", "-old", "+new");
    assertThat(is(edge, http, "stale")).as("stale").isTrue();
    bind.update(zone, "add " + http.line("newer"), "add " + ipp.line("new"));
    knot.catchUp(zone);
    changed.awaitInstances("new", "newer").assertChanges("+old", "-old", "+new", "+newer");
    assertOnlyAdds(unchanged, printers("new"));
  }

  private static void aServerWithoutAnSoaIsPolled(String zone) {
    ServiceType ipp = ServiceType.in(zone, "ipp");
    NameServer dnsmasq = start(new Dnsmasq().zone(zone, ipp.line("one")));
    assertThat(dnsmasq.serial(zone)).isEqualTo(-1);
    scenarios.follow(zone, dnsmasq);
    Subscribers audience = site.audience(gateway, ipp).awaitInstances("one");

    dnsmasq.update(zone, "add " + ipp.line("two"));

    assertOnlyAdds(audience, "one", "two");
    awaitFollowedBy(zone, "polling", "within 500 ms");
  }

  private static void aResolverIsPolled(String zone) {
    ServiceType ipp = ServiceType.in(zone, "ipp");
    NameServer bind = start(new Bind().zone(zone, ipp.line("one", 2)));
    scenarios.follow(zone, start(new Unbound().stub(zone, bind.port())));
    Subscribers audience = site.audience(gateway, ipp).awaitInstances("one");

    bind.update(zone, "add " + ipp.line("two", 2));

    assertOnlyAdds(audience, "one", "two");
    awaitFollowedBy(zone, "polling a cache", "within 500 ms of the end of the TTL");
  }

  private static void anAliasInALoopIsFollowed(String zone) {
    NameServer bind = start(new Bind().zone(zone, "x CNAME y", "y CNAME x"));
    String name = "x." + zone;
    assertThat(bind.ask(name, Type.SOA).getRcode()).isEqualTo(Rcode.SERVFAIL);
    scenarios.follow(zone, bind);
    LlqSwarm swarm = site.swarm(gateway).add(1, name, Type.CNAME);
    TlsPushClient session = site.session(gateway);
    assertThat(session.subscribe(name, Type.CNAME)).isEqualTo(Rcode.NOERROR);
    swarm.awaitViews("y." + zone + ".");
    session.awaitView(name, Type.CNAME, "y." + zone + ".");

    bind.update(zone, "add " + name + " 3600 CNAME " + name);

    swarm.awaitViews(name + ".");
    session.awaitView(name, Type.CNAME, name + ".");
  }

  private static void aDelegatedNameFollowsTheChildOrBecomesEmpty(String zone) {
    String childZone = "lab." + zone;
    ServiceType ipp = ServiceType.in(childZone, "ipp");
    NameServer parent = start(new Bind().zone(zone, ipp.line("parent")));
    NameServer child = start(new Bind().zone(childZone, ipp.line("child")));
    Unbound resolver = start(new Unbound().stub(childZone, child.port()));
    scenarios.follow(zone, parent);
    Subscribers uncovered = site.audience(gateway, ipp).awaitInstances("parent");
    List<Subscribers> covered =
        Stream.of("--upstream=dns://" + child.hostPort(), "--resolver=" + resolver.hostPort())
            .map(
                flag ->
                    site.audience(serve(Scenarios.upstream(zone, parent), flag), ipp)
                        .awaitInstances("parent"))
            .toList();

    parent.update(zone, "delete " + ipp.line("parent"), "add " + childZone + " 3600 NS ns." + zone);

    uncovered.awaitInstances().assertChanges("+parent", "-parent");
    covered.forEach(audience -> audience.awaitInstances("child"));
    parent.update(zone, "delete " + childZone + " NS", "add " + ipp.line("back"));
    uncovered.awaitInstances("back");
    covered.forEach(audience -> audience.awaitInstances("back"));
  }

  private static <T extends Daemon> T start(T server) {
    site.own(server).start();
    return server;
  }

  private static GatewayProcess serve(String... flags) {
    return site.serve(Stream.of(RandomRun.FLAGS, flags).flatMap(Stream::of).toArray(String[]::new));
  }

  private static boolean is(GatewayProcess process, ServiceType service, String state) {
    return process
        .get("/api/questions?records=0&search=" + service.name())
        .contains("\"state\":\"" + state + "\"");
  }

  private static void awaitFollowedBy(String zone, String method, String delay) {
    String fields = "\"followed_by\":\"%s\",\"delay\":\"%s\"".formatted(method, delay);
    Pattern row = Pattern.compile("\"" + Pattern.quote(zone) + "[^}]*" + Pattern.quote(fields));
    Await.until(
        zone + " to be followed by " + method,
        () -> row.matcher(gateway.get("/api/upstreams")).find());
  }

  /** Sixty instances with capitals, which need more than one datagram, and then these. */
  private static String[] printers(String... more) {
    return Stream.concat(
            IntStream.rangeClosed(1, 60).mapToObj(i -> "Office-Printer-" + i), Stream.of(more))
        .toArray(String[]::new);
  }

  private static String[] lines(ServiceType service, String... instances) {
    return Stream.of(instances).map(service::line).toArray(String[]::new);
  }

  private static void assertOnlyAdds(Subscribers audience, String... instances) {
    audience
        .awaitInstances(instances)
        .assertChanges(Stream.of(instances).map(name -> "+" + name).toArray(String[]::new));
  }
}
