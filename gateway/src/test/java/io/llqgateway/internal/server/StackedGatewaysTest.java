package io.llqgateway.internal.server;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.testkit.PushClientModel;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.VirtualTime;
import io.llqgateway.internal.testkit.Zone;
import io.llqgateway.internal.upstream.Router;
import io.llqgateway.internal.upstream.UpstreamFiles;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Type;

/** Whole gateways: an edge with real sources, in front of scripted hubs or a resolver. */
class StackedGatewaysTest {
  private static final Question HOST = Question.of("host.example.test", Type.A);
  private static final DnsRecord ONE = Records.of("host.example.test", Type.A, "192.0.2.1");
  private static final DnsRecord TWO = Records.of("host.example.test", Type.A, "192.0.2.2");
  private static final SourceOutage CUT_OFF =
      new SourceOutage(SourceOutage.Kind.UNREACHABLE, "cut off");
  private static final Settings SETTINGS = Settings.defaults().with(Options.THREADS, "2");

  private final VirtualTime time = new VirtualTime(1);
  private final VirtualNet net = new VirtualNet(time);
  private final VirtualHost clientHost = net.host("10.0.0.9");
  private final Hub first = new Hub("10.0.0.1");
  private final Hub second = new Hub("10.0.0.2");

  private final class Hub {
    final VirtualGateway gateway;
    final String url;
    ScriptedUpstreams origin;

    Hub(String address) {
      url = "push://" + address + ":8853?name=" + VirtualGateway.CERTIFICATE_NAME;
      gateway =
          new VirtualGateway(
              time,
              net,
              address,
              SETTINGS,
              null,
              (network, policy) -> {
                origin = new ScriptedUpstreams(network.loop());
                return origin;
              });
      origin.set(HOST, List.of(ONE));
    }
  }

  @Test
  void anAliasAndOtherDataAreNeverShownTogether() {
    DnsRecord alias = Records.of("host.example.test", Type.CNAME, "real.example.test.");
    PushClientModel client = subscribe(first.gateway);

    report(ONE, alias, TWO);
    assertThat(client.view(HOST)).containsExactlyInAnyOrder(ONE, TWO);
    report(alias);
    assertThat(client.view(HOST)).containsExactly(alias);
    report(alias, ONE);
    assertThat(client.view(HOST)).containsExactly(alias);
    report(ONE, TWO);
    assertThat(client.view(HOST)).containsExactlyInAnyOrder(ONE, TWO);
  }

  private void report(DnsRecord... records) {
    first.origin.listener(HOST).changed(RecordSet.of(records));
    time.advance(Duration.ofSeconds(1));
  }

  @Test
  void aStaleHubRemovesNothingFromAnEdgeButStillServesOrdinaryClients() {
    subscribe(second.gateway);
    second.origin.listener(HOST).lost(CUT_OFF);
    first.origin.set(HOST, List.of(ONE, TWO));
    VirtualGateway edge = edge(SETTINGS.with(Options.UPSTREAM, first.url, second.url));
    PushClientModel client = subscribe(edge);

    first.gateway.kill();
    time.advance(Duration.ofMinutes(2));

    assertThat(client.view(HOST)).containsExactlyInAnyOrder(ONE, TWO);
    assertThat(edge.value("stale.questions")).isOne();
    assertThat(subscribe(second.gateway).view(HOST)).containsExactly(ONE);

    second.origin.set(HOST, List.of(TWO));
    time.advance(Duration.ofSeconds(10));
    assertThat(client.view(HOST)).containsExactly(TWO);
    assertThat(edge.value("stale.questions")).isZero();
  }

  @Test
  void anEdgeLeavesAHubThatHasBeenStaleForFiveSeconds() {
    second.origin.set(HOST, List.of(ONE, TWO));
    PushClientModel client =
        subscribe(edge(SETTINGS.with(Options.UPSTREAM, first.url, second.url)));

    first.origin.listener(HOST).lost(CUT_OFF);
    time.advanceMillis(4999);
    assertThat(second.origin.watched()).isEmpty();
    time.advanceMillis(2);
    assertThat(second.origin.watched()).containsExactly(HOST);
    time.advanceMillis(2000);

    assertThat(client.changes()).containsExactly(ONE, TWO);
  }

  @Test
  void anEdgeThatComesDuringAShortFaultWaitsForTheFreshAnswers() {
    subscribe(first.gateway);
    first.origin.listener(HOST).lost(CUT_OFF);
    PushClientModel client = subscribe(edge(SETTINGS.with(Options.UPSTREAM, first.url)));

    first.origin.set(HOST, List.of(TWO));
    time.advanceMillis(2000);

    assertThat(client.changes()).containsExactly(TWO);
  }

  @Test
  void aSeldomPolledFeedDoesNotKeepOrdinaryAnswersPastTheirTtl() {
    Zone zone = new Zone("example.test").add(ONE.withTtl(60));
    zone.add(
        Records.of("_dns-llq._udp.example.test", Type.SRV, "0 0 5352 silent.example.test."),
        Records.of("silent.example.test", Type.A, "10.0.0.77"));
    zone.serve(net.host("10.0.0.53"), 53);
    VirtualGateway edge = edge(SETTINGS.with(Options.RESOLVER, "10.0.0.53"));
    subscribe(edge);
    time.advance(Duration.ofSeconds(10));
    PushClientModel client = subscribe(edge);
    time.advance(Duration.ofMinutes(3));
    zone.remove(ONE).add(TWO);
    assertThat(client.view(HOST)).containsExactly(ONE);
    List<DnsRecord> answers = new ArrayList<>();

    new DnsClient(clientHost)
        .query(
            DnsServer.plain(edge.address().toSocketAddress()),
            DnsMessage.of(0, Header.RD, HOST, null),
            Callbacks.of(reply -> answers.addAll(reply.answers()), why -> {}));
    time.settle();

    assertThat(answers).containsExactly(TWO);
    assertThat(client.view(HOST)).as("the reply has had the feed audited").containsExactly(TWO);
  }

  @Test
  void tcpKeepaliveIsFatalOnADsoSession() {
    PushClientModel client = subscribe(first.gateway);
    assertThat(client.closeReason()).isNull();
    EdnsOption option = new EdnsOption(EdnsOption.TCP_KEEPALIVE, new byte[0]);

    client.send(DnsMessage.of(99, 0, HOST, Edns.of(Edns.SAFE_PAYLOAD, List.of(option))).toBytes());
    time.settle();

    assertThat(client.closeReason()).isEqualTo("reset by the peer");
  }

  private VirtualGateway edge(Settings settings) {
    return new VirtualGateway(
        time,
        net,
        "10.0.0.3",
        settings,
        null,
        (network, policy) ->
            new Router(network, new DnsClient(network), policy, () -> UpstreamFiles.NONE));
  }

  private PushClientModel subscribe(VirtualGateway gateway) {
    time.settle();
    TlsPeer tls = new TlsPeer(VirtualGateway.CERTIFICATE_NAME, null);
    PushClientModel client =
        new PushClientModel(clientHost, gateway.host.at(VirtualGateway.TLS_PORT), tls, false);
    client.subscribe(HOST);
    time.advanceMillis(2000);
    return client;
  }
}
