package io.llqgateway.it.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.LlqClient;
import io.llqgateway.it.peers.LlqOrigin;
import io.llqgateway.it.peers.LlqSwarm;
import java.time.Duration;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** The main job: many clients of one question, over one LLQ at a server in another process. */
class FanOutIT {
  private static final Duration CHECK_INTERVAL = Duration.ofSeconds(4);
  private static final Site SITE = new Site();
  private static LlqOrigin origin;
  private static GatewayProcess gateway;

  @BeforeAll
  static void start() {
    origin = SITE.own(LlqOrigin.asProcess(Site.ZONE));
    gateway =
        SITE.serve(
            "--upstream", origin.url(),
            "--check-interval", CHECK_INTERVAL.toSeconds() + "s",
            "--linger", "100ms",
            "--min-lease", "2s",
            "--threads", "2");
  }

  @AfterAll
  static void stop() {
    SITE.close();
  }

  @BeforeEach
  void awaitTheEndOfEarlierLlqs() {
    Await.until("no upstream LLQ", () -> origin.llqs() == 0);
  }

  @Test
  void aThousandClientsShareOneLlqAndOutliveALostEventAndARestart() {
    ServiceType ipp = ServiceType.of("ipp");
    origin.add(ipp.ptr("one"));
    LlqSwarm swarm = SITE.swarm(gateway).add(1000, ipp.name(), Type.PTR);
    swarm.awaitViews(ipp.targets("one"));
    assertThat(origin.llqs()).isOne();
    assertThat(gateway.metric("llq_gateway_subscriptions")).isEqualTo(1000);

    origin.add(ipp.ptr("two"));
    swarm.awaitViews(ipp.targets("one", "two"));
    origin.remove(ipp.ptr("one"));
    swarm.awaitViews(ipp.targets("two"));

    origin.loseEvents(1);
    origin.add(ipp.ptr("lost"));
    assertThat(origin.eventsStillToLose()).isZero();
    awaitWithinTwoChecks(swarm, ipp.targets("two", "lost"));

    origin.restart();
    origin.remove(ipp.ptr("two"));
    awaitWithinTwoChecks(swarm, ipp.targets("lost"));
    Await.until("a new upstream LLQ", () -> origin.llqs() == 1);
    origin.add(ipp.ptr("three"));
    swarm.awaitViews(ipp.targets("lost", "three"));

    assertThat(swarm.clients())
        .extracting(LlqClient::changes)
        .containsOnly(ipp.changes("+one", "+two", "-one", "+lost", "-two", "+three"));
    assertThat(origin.llqs()).isOne();
    swarm.clients().forEach(LlqClient::cancel);
  }

  private static void awaitWithinTwoChecks(LlqSwarm swarm, String... targets) {
    Set<String> expected = Set.of(targets);
    Await.until(
        "every client to hold " + expected,
        CHECK_INTERVAL.multipliedBy(2),
        () -> swarm.clients().stream().allMatch(client -> client.holds(expected)));
  }

  @Test
  void llqAndPushClientsShareOneLlqAndDigShowsWhatAnyOfThemHasHeard() {
    ServiceType http = ServiceType.of("http");
    assertThat(gateway.dig(http.name(), "PTR")).contains("status: NXDOMAIN");
    Subscribers audience = SITE.audience(gateway, http);
    Await.until("the upstream LLQ", () -> origin.llqs() == 1);

    origin.add(http.ptr("one"));
    assertDigAgreesAtOnce(audience, "one");
    origin.add(http.ptr("two"));
    assertDigAgreesAtOnce(audience, "one", "two");
    origin.remove(http.ptr("one"));
    assertDigAgreesAtOnce(audience, "two");
    origin.remove(http.ptr("two"));
    assertDigAgreesAtOnce(audience);

    audience.assertChanges("+one", "+two", "-one", "-two");
    assertThat(origin.llqs()).isOne();
    leave(audience);
  }

  private static void assertDigAgreesAtOnce(Subscribers audience, String... instances) {
    String name = audience.service().name();
    Set<String> expected = Set.of(audience.service().targets(instances));
    Await.until(
        "the first client to hear",
        () ->
            audience.session().view(name, Type.PTR).equals(expected)
                || audience.swarm().clients().stream().anyMatch(client -> client.holds(expected)));
    assertThat(gateway.dig("+short", name, "PTR").lines())
        .containsExactlyInAnyOrderElementsOf(expected);
    audience.awaitInstances(instances);
  }

  @Test
  void anAliasReachesClientsAndNeverTheOriginThatWouldCrashOnIt() {
    ServiceType alias = ServiceType.of("alias");
    origin.add(Records.of(alias.name(), Type.CNAME, alias.target("real")));
    Subscribers audience = SITE.audience(gateway, alias).awaitInstances("real");

    assertThat(audience.session().subscribe(alias.name(), Type.ANY)).isNotEqualTo(Rcode.NOERROR);
    assertThat(origin.crashes()).isZero();
    leave(audience);
  }

  @Test
  void aSetTooLargeForOnePacketArrivesWhole() {
    ServiceType many = ServiceType.of("many");
    String[] instances = IntStream.range(0, 150).mapToObj(i -> "room-" + i).toArray(String[]::new);
    origin.addUnnoticed(Stream.of(instances).map(many::ptr).toArray(DnsRecord[]::new));

    leave(SITE.audience(gateway, many).awaitInstances(instances));
  }

  @Test
  void aLeaseLastsWhileItIsRefreshedAndThenTakesTheUpstreamLlqWithIt() {
    try (LlqSwarm swarm = new LlqSwarm(gateway.address()).lease(3)) {
      LlqClient client = swarm.add(ServiceType.of("brief").name(), Type.PTR);
      Await.until("a refresh", () -> client.refreshes() > 0);
      assertThat(origin.llqs()).isOne();
    }
    Await.until("the lease to end", () -> origin.llqs() == 0);
  }

  private static void leave(Subscribers audience) {
    audience.swarm().clients().forEach(LlqClient::cancel);
    audience.session().close();
  }
}
