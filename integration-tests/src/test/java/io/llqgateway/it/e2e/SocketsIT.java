package io.llqgateway.it.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Command;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.LlqClient;
import io.llqgateway.it.peers.LlqOrigin;
import io.llqgateway.it.peers.LlqSwarm;
import io.llqgateway.it.peers.Ports;
import io.llqgateway.it.peers.SocketStream;
import io.llqgateway.it.peers.TlsPushClient;
import java.io.IOException;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Type;

/** Address families, transports, and the ways in which a start can fail. */
class SocketsIT {
  private static final ServiceType IPP = ServiceType.of("ipp");

  @AutoClose private final Site site = new Site();
  private final LlqOrigin origin = site.origin();

  @ParameterizedTest
  @ValueSource(strings = {"auto", "nio"})
  void llqOverUdpAndTcpAndPushWorkOverIpv4AndIpv6(String transport) throws IOException {
    origin.add(IPP.ptr("one"));
    GatewayProcess gateway = site.gateway();
    gateway
        .flags(
            "--upstream", origin.url(),
            "--transport", transport,
            "--listen", "127.0.0.1:" + gateway.port(),
            "--listen", "[::1]:" + gateway.port(),
            "--tls-listen", "127.0.0.1:" + gateway.tlsPort(),
            "--tls-listen", "[::1]:" + gateway.tlsPort())
        .start();
    InetAddress six = IpLiterals.parse("::1");
    InetSocketAddress address = new InetSocketAddress(six, gateway.port());
    InetSocketAddress tls = new InetSocketAddress(six, gateway.tlsPort());
    List<Subscribers> audiences =
        List.of(
            site.audience(gateway, IPP),
            new Subscribers(
                IPP,
                site.own(new LlqSwarm(address)),
                site.own(new TlsPushClient(tls, site.certificate()))));
    audiences.forEach(audience -> audience.awaitInstances("one"));

    try (SocketStream tcp = new SocketStream(address, null)) {
      LlqClient client = new LlqClient(IPP.name(), Type.PTR, 900, tcp::send);
      readUntil(tcp, client, "one");
      origin.add(IPP.ptr("two"));
      readUntil(tcp, client, "one", "two");
      assertThat(gateway.metric("llq_gateway_subscriptions")).isEqualTo(9);
    }

    audiences.forEach(audience -> audience.awaitInstances("one", "two"));
    assertThat(origin.llqs()).isOne();
    Await.until(
        "the LLQ to end with its connection",
        () -> gateway.metric("llq_gateway_subscriptions") == 8);
    audiences.forEach(audience -> audience.session().close());
    assertThat(gateway.terminate()).isZero();
  }

  private static void readUntil(SocketStream tcp, LlqClient client, String... instances)
      throws IOException {
    while (!client.holds(Set.of(IPP.targets(instances)))) {
      client.receive(tcp.read());
    }
  }

  @Test
  void aWildcardAnswersFromTheAddressThatWasAsked() {
    // In a network of its own, so that the wildcard covers none of the machine's addresses.
    String setUp =
        "ip link set lo up && ip address add 10.53.0.1/32 dev lo"
            + " && ip address add fd53::1/128 dev lo nodad && exec \"$@\"";
    List<String> program = new ArrayList<>(List.of("unshare", "-rn", "sh", "-c", setUp, "sh"));
    program.addAll(GatewayProcess.java());
    GatewayProcess gateway = site.gateway().program(program);
    gateway.flags("--upstream", origin.url(), "--advertise", Site.HOST, "--listen", "[::]:53");
    gateway.launch().awaitLog("ready");

    assertThat(gateway.log()).doesNotContain("hardware address");

    // dig takes an answer from no other address than the one that it asked.
    for (String route :
        List.of("-b 127.0.0.1 @10.53.0.1", "-b 10.53.0.1 @127.0.0.1", "-b ::1 @fd53::1")) {
      String dig =
          "nsenter -t %d -U -n --preserve-credentials dig -r %s +short _dns-llq._udp.%s SRV"
              .formatted(gateway.pid(), route, Site.ZONE);
      assertThat(Command.run(dig.split(" ", -1)).succeeded())
          .isEqualTo("0 0 53 " + Site.HOST + ".\n");
    }
  }

  @Test
  void aTakenPortGivesOneLineAndStatusOne() throws IOException {
    GatewayProcess udp = site.gateway().flags("--upstream", origin.url());
    GatewayProcess tls = site.gateway().flags("--upstream", origin.url());
    GatewayProcess http = site.gateway().flags("--upstream", origin.url());
    site.own(new DatagramSocket(udp.address()));
    site.own(new ServerSocket()).bind(tls.tlsAddress());
    site.own(new ServerSocket()).bind(Ports.loopback(http.httpPort()));
    List.of(udp, tls, http).forEach(GatewayProcess::launch);

    assertFails(udp, 1, "127.0.0.1:" + udp.port(), "in use");
    assertFails(tls, 1, "127.0.0.1:" + tls.tlsPort(), "in use");
    assertFails(http, 1, "127.0.0.1:" + http.httpPort(), "in use");
  }

  @Test
  void aPortOfAnotherGatewayIsNotShared() {
    GatewayProcess first = site.serve("--upstream", origin.url());
    String taken = "127.0.0.1:" + first.port();

    assertFails(
        site.gateway().flags("--upstream", origin.url(), "--listen", taken).launch(),
        1,
        taken,
        "in use");
  }

  @Test
  void aBadUrlGivesOneLineAndStatusTwo() {
    assertFails(site.gateway().flags("--upstream", "http://127.0.0.1").launch(), 2, "llq://");
  }

  private static void assertFails(GatewayProcess gateway, int status, String... cause) {
    assertThat(gateway.awaitExit()).as(gateway.log()).isEqualTo(status);
    assertThat(gateway.log().lines()).singleElement().asString().contains(cause);
  }
}
