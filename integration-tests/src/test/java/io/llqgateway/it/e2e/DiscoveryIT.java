package io.llqgateway.it.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Bind;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.LlqOrigin;
import io.llqgateway.it.peers.Ports;
import io.llqgateway.it.peers.Unbound;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Type;

/** Two gateways that discover through Unbound, and serve as each other's Push server and loop. */
class DiscoveryIT {
  private static final Site SITE = new Site();
  private static final String LLQ = "_dns-llq._udp";
  private static final String PUSH = "_dns-push-tls._tcp";
  private static Bind bind;
  private static Unbound unbound;
  private static LlqOrigin origin;
  private static DatagramChannel banned;
  private static GatewayProcess gateway;
  private static GatewayProcess second;

  @BeforeAll
  static void start() throws IOException {
    gateway = SITE.gateway();
    second = SITE.gateway();
    bind = SITE.own(new Bind());
    unbound = SITE.own(new Unbound());
    banned = SITE.own(DatagramChannel.open());
    int bannedPort = Ports.free();
    banned.bind(new InetSocketAddress(IpLiterals.parse("127.0.0.2"), bannedPort));
    banned.configureBlocking(false);

    origin = SITE.origin();
    origin.add(
        Records.of(LLQ + "." + Site.ZONE, Type.SRV, "0 0 " + origin.port() + " " + Site.HOST),
        Records.of(Site.HOST, Type.A, "127.0.0.1"));
    unbound.stub(Site.ZONE, origin.port());
    zone("push.test", 3600, srv(PUSH, second.tlsPort()), srv(LLQ, second.port()));
    zone("neither.test", 1);
    zone("banned.test", 1, LLQ + " SRV 0 0 " + bannedPort + " local", "local A 127.0.0.2");
    zone("itself.test", 1, srv(PUSH, gateway.tlsPort()), srv(LLQ, gateway.port()));
    zone("circle.test", 1, srv(LLQ, gateway.port()));

    gateway
        .flags(
            "--resolver",
            unbound.hostPort(),
            "--allow-discovered",
            "127.0.0.1/32",
            "--discovered-ca",
            SITE.certificate().chain().toString(),
            "--upstream",
            "circle.test=llq://127.0.0.1:" + second.port())
        .launch();
    bind.alsoNotify(second.port()).start();
    unbound.start();
    second
        .flags(
            "--resolver",
            unbound.hostPort(),
            "--allow-discovered",
            "127.0.0.1/32",
            "--upstream",
            "push.test=dns://" + bind.hostPort())
        .start();
    gateway.awaitReady();
  }

  private static void zone(String name, int ttl, String... lines) {
    Stream<String> first = Stream.of(ServiceType.in(name, "ipp").line("one", ttl));
    bind.zone(name, Stream.concat(first, Stream.of(lines)).toArray(String[]::new));
    unbound.stub(name, bind.port());
  }

  private static String srv(String service, int port) {
    return service + " SRV 0 0 " + port + " " + Site.HOST + ".";
  }

  @AfterAll
  static void stop() {
    SITE.close();
  }

  @Test
  void pushIsPreferredToLlq() {
    ServiceType ipp = ServiceType.in("push.test", "ipp");
    double before = second.metric("llq_gateway_subscriptions", "protocol=\"push\"");
    Subscribers audience = SITE.audience(gateway, ipp).awaitInstances("one");

    bind.update("push.test", "add " + ipp.line("two"));

    audience.awaitInstances("one", "two").assertChanges("+one", "+two");
    assertThat(second.metric("llq_gateway_subscriptions", "protocol=\"push\""))
        .isEqualTo(before + 1);
  }

  @Test
  void llqIsUsedWhereThereIsNoPush() {
    ServiceType ipp = ServiceType.of("ipp");
    origin.add(ipp.ptr("one"));
    Subscribers audience = SITE.audience(gateway, ipp).awaitInstances("one");
    Await.until("an LLQ", () -> origin.llqs() == 1);

    origin.add(ipp.ptr("two"));

    audience.awaitInstances("one", "two").assertChanges("+one", "+two");
  }

  @Test
  void aZoneWithNeitherIsPolled() {
    assertPolled(gateway, "neither.test");
  }

  @Test
  void aServerAtABannedAddressHearsNothing() throws IOException {
    assertPolled(gateway, "banned.test");

    assertThat(banned.receive(ByteBuffer.allocate(512))).isNull();
    gateway.awaitLog("127.0.0.2");
  }

  @Test
  void anSrvRecordThatNamesTheGatewayItselfIsReportedAndTheZoneIsPolled() {
    assertPolled(gateway, "itself.test");

    gateway.awaitLog("itself.test., is not used, because it is a loop");
  }

  @Test
  void aLoopThroughAnotherGatewayIsReportedAndTheZoneIsPolled() {
    assertPolled(second, "circle.test");

    second.awaitLog("circle.test., is not used, because it is a loop");
  }

  private static void assertPolled(GatewayProcess by, String zone) {
    ServiceType ipp = ServiceType.in(zone, "ipp");
    Subscribers audience = SITE.audience(by, ipp).awaitInstances("one");
    bind.update(zone, "add " + ipp.line("two", 1));
    audience.awaitInstances("one", "two").assertChanges("+one", "+two");
  }
}
