package io.llqgateway.internal.server;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.dns.WireWriter;
import io.llqgateway.internal.dns.dso.Tlv;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.testkit.MdnsResponderModel;
import io.llqgateway.internal.testkit.PushClientModel;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualLink;
import io.llqgateway.internal.testkit.VirtualRig;
import io.llqgateway.internal.testkit.Zone;
import io.llqgateway.internal.upstream.Router;
import io.llqgateway.internal.upstream.UpstreamFiles;
import io.llqgateway.internal.upstream.UpstreamStatus;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** A whole gateway that serves a link. */
class ServedLinkTest extends VirtualRig {
  private static final String OFFICE = "office.example=mdns://eth0";
  private static final String BROWSE = "_ipp._tcp.office.example";
  private static final Settings BASE =
      Settings.defaults().with(Options.THREADS, "1").with(Options.ADVERTISE, "gateway.example");

  private final VirtualLink link = net.link("eth0");
  private final DnsRecord[] lobby = MdnsResponderModel.printer("Lobby", "prn", "192.0.2.10");
  private final MdnsResponderModel device =
      new MdnsResponderModel(time, link, "192.0.2.10").holding(lobby);
  private VirtualGateway gateway = start("10.0.0.1", BASE.with(Options.UPSTREAM, OFFICE));

  @Test
  void queriesKeepTheRulesWhileAFeedFollowsTheSameQuestion() {
    subscribe(BROWSE, Type.PTR);
    subscribe("_none._tcp.office.example", Type.PTR);
    for (int i = 0; i < 3; i++) {
      DnsMessage reply = ask(BROWSE, Type.PTR);
      assertThat(reply.has(Header.AA)).isTrue();
      assertThat(reply.answers()).extracting(DnsRecord::ttl).containsExactly(10);
      assertThat(reply.additional())
          .extracting(DnsRecord::type)
          .containsExactly(Type.SRV, Type.TXT, Type.A);
      assertDenied(ask("_none._tcp.office.example", Type.PTR));
    }
  }

  @Test
  void aQueryShowsAChangeAtOnceThoughNobodySubscribes() {
    assertThat(ask("prn.office.example", Type.A).answers()).hasSize(1);
    assertDenied(ask("prn.office.example", Type.AAAA));
    device.announce(Records.of("prn.local", Type.AAAA, "2001:db8::1"));
    device.withdraw(lobby[3]);
    time.advanceMillis(1001);
    assertThat(ask("prn.office.example", Type.AAAA).answers()).hasSize(1);
    assertDenied(ask("prn.office.example", Type.A));
  }

  @Test
  void theZonesOwnRecordsNameTheGatewayAndItsPorts() {
    assertThat(texts(ask("office.example", Type.NS))).containsExactly("gateway.example.");
    for (String service : List.of("_dns-llq._udp", "_dns-llq._tcp", "_dns-push-tls._tcp")) {
      DnsMessage reply = ask(service + ".office.example", Type.SRV);
      assertThat(texts(reply))
          .containsExactly(
              "0 0 "
                  + (service.contains("tls") ? VirtualGateway.TLS_PORT : VirtualGateway.PORT)
                  + " gateway.example.");
      assertThat(reply.answers().get(0).ttl()).isEqualTo(10);
    }
    gateway.reload(BASE.with(Options.UPSTREAM, OFFICE).with(Options.ADVERTISE, "renamed.example"));
    assertThat(texts(ask("office.example", Type.NS))).containsExactly("renamed.example.");
    seconds(100);
    assertThat(link.sent()).as("no health check or loop probe goes on the link").isEmpty();
  }

  @Test
  void transfersAndUpdatesAreRefused() {
    gateway.reload(BASE.with(Options.UPSTREAM, OFFICE).with(Options.ALLOW_UPDATE, "10.0.0.0/8"));
    assertThat(ask("office.example", Type.AXFR).rcode()).isEqualTo(Rcode.REFUSED);
    assertThat(
            send(DnsMessage.of(
                    1,
                    Header.opcodeFlags(Opcode.UPDATE),
                    Question.of("office.example", Type.SOA),
                    null))
                .rcode())
        .isEqualTo(Rcode.REFUSED);
  }

  @Test
  void zonesOfServicesHostsAndAddressesShareOneQuerierAcrossAReload() {
    PushClientModel client = subscribe(BROWSE, Type.PTR);
    device.holding(Records.ptr("10.2.0.192.in-addr.arpa", "prn.local"));
    gateway.reload(
        BASE.with(
            Options.UPSTREAM, OFFICE + "?hosts=hosts.example", "2.0.192.in-addr.arpa=mdns://eth0"));
    seconds(20);
    assertThat(texts(ask("Lobby." + BROWSE, Type.SRV)))
        .containsExactly("0 0 631 prn.hosts.example.");
    assertThat(texts(ask("prn.hosts.example", Type.A))).containsExactly("192.0.2.10");
    assertThat(texts(ask("10.2.0.192.in-addr.arpa", Type.PTR)))
        .containsExactly("prn.hosts.example.");
    assertThat(link.members()).isOne();
    assertThat(client.changes()).hasSize(1);
    assertThat(status())
        .extracting(UpstreamStatus::url, UpstreamStatus::state)
        .hasSize(3)
        .containsOnly(
            org.assertj.core.api.Assertions.tuple("mdns://eth0", UpstreamStatus.State.UP));

    gateway.reload(BASE.with(Options.UPSTREAM, "office.example=mdns://eth1"));
    seconds(20);
    assertThat(link.members()).isZero();
    assertThat(client.view(Question.of(BROWSE, Type.PTR))).isEmpty();
    assertThat(gateway.meters.find("llq.gateway.link.records").gauges())
        .extracting(gauge -> gauge.getId().getTag("interface"))
        .containsExactly("eth1");
  }

  @Test
  void aLinkThatIsDownShowsInStatusAndMetricsAndFailsQueries() {
    PushClientModel client = subscribe(BROWSE, Type.PTR);
    assertThat(gateway.value("upstream.up", "upstream", "mdns://eth0")).isOne();
    assertThat(gateway.value("link.records", "interface", "eth0")).isEqualTo(4);
    assertThat(gateway.value("link.activity", "activity", "packet_sent"))
        .isEqualTo(link.sent().size());
    link.setUp(false);
    seconds(600);
    assertThat(gateway.value("upstream.up", "upstream", "mdns://eth0")).isZero();
    assertThat(gateway.value("stale.questions")).isOne();
    assertThat(status())
        .singleElement()
        .satisfies(
            status -> {
              assertThat(status.state()).isEqualTo(UpstreamStatus.State.DOWN);
              assertThat(status.detail()).isEqualTo("the interface eth0 is down");
            });
    assertThat(ask(BROWSE, Type.PTR).rcode()).isEqualTo(Rcode.SERVFAIL);
    assertThat(client.changes()).hasSize(1);
  }

  @Test
  void aPushClientsReconfirmRemovesADeviceThatHasGone() {
    PushClientModel client = subscribe(BROWSE, Type.PTR);
    device.setPlugged(false);
    DnsRecord record = client.changes().get(0);
    byte[] data =
        new WireWriter()
            .bytes(record.name().wire())
            .u16(Type.PTR)
            .u16(DClass.IN)
            .bytes(record.rdata())
            .toBytes();
    client.send(
        new WireWriter()
            .header(0, Header.opcodeFlags(Opcode.DSO))
            .u16(Tlv.RECONFIRM)
            .u16(data.length)
            .bytes(data)
            .toBytes());
    seconds(11);
    assertThat(client.view(Question.of(BROWSE, Type.PTR))).isEmpty();
  }

  private void askAtAnEdge() {
    gateway =
        start(
            "10.0.0.2",
            BASE.with(
                Options.UPSTREAM,
                "office.example=push://10.0.0.1:"
                    + VirtualGateway.TLS_PORT
                    + "?name="
                    + VirtualGateway.CERTIFICATE_NAME));
  }

  @Test
  void anEdgeWaitsForTheDenialOfAnAbsentName() {
    askAtAnEdge();
    assertDenied(ask("absent.office.example", Type.A));
    assertThat(gateway.value("upstream.errors", "error", "no_reply")).isZero();
  }

  @Test
  void anEdgeWaitsNoLongerForAGatewayThatIsSilent() {
    askAtAnEdge();
    assertThat(ask("prn.office.example", Type.A).answers()).hasSize(1);
    net.setIsolated("10.0.0.1", true);
    Duration start = time.elapsed();
    assertThat(ask("absent.office.example", Type.A).rcode()).isEqualTo(Rcode.SERVFAIL);
    assertThat(time.elapsed().minus(start)).isLessThan(Duration.ofSeconds(5));
  }

  @Test
  void anEdgeFollowsTheGatewayByPushAndKeepsTheRules() {
    askAtAnEdge();
    PushClientModel client = subscribe(BROWSE, Type.PTR);
    assertThat(client.changes()).extracting(DnsRecord::ttl).containsExactly(4500);
    for (int i = 0; i < 3; i++) {
      assertThat(ask(BROWSE, Type.PTR).answers())
          .singleElement()
          .satisfies(record -> assertThat(record.ttl()).isBetween(1, 10));
      assertDenied(ask("prn.office.example", Type.AAAA));
    }
    device.withdraw(lobby);
    seconds(2);
    assertThat(client.view(Question.of(BROWSE, Type.PTR))).isEmpty();
  }

  private VirtualGateway start(String address, Settings settings) {
    VirtualGateway started =
        new VirtualGateway(
            time,
            net,
            address,
            settings,
            null,
            (network, context) ->
                new Router(network, new DnsClient(network), context, () -> UpstreamFiles.NONE));
    time.settle();
    return started;
  }

  private PushClientModel subscribe(String name, int type) {
    PushClientModel client =
        new PushClientModel(
            net.host("10.1.0.1"),
            gateway.host.at(VirtualGateway.TLS_PORT),
            new TlsPeer(VirtualGateway.CERTIFICATE_NAME, null),
            true);
    time.settle();
    client.subscribe(Question.of(name, type));
    time.advanceMillis(600);
    assertThat(client.rcode(Question.of(name, type))).isEqualTo(Rcode.NOERROR);
    return client;
  }

  private DnsMessage ask(String name, int type) {
    return send(DnsMessage.query(Header.RD, Question.of(name, type)));
  }

  private DnsMessage send(DnsMessage request) {
    List<byte[]> replies = new ArrayList<>();
    net.host("10.1.0.2")
        .openDatagram(gateway.address().toSocketAddress(), replies::add)
        .send(request.toBytes());
    for (int i = 0; i < 700 && replies.isEmpty(); i++) {
      time.advanceMillis(10);
    }
    assertThat(replies).hasSize(1);
    return Zone.parse(replies.get(0));
  }

  private List<UpstreamStatus> status() {
    CompletableFuture<List<UpstreamStatus>> status = gateway.core.upstreamStatus();
    time.settle();
    return status.join();
  }

  private static List<String> texts(DnsMessage reply) {
    return reply.answers().stream().map(DnsRecord::rdataText).toList();
  }

  private static void assertDenied(DnsMessage reply) {
    assertThat(reply.rcode()).isEqualTo(Rcode.NOERROR);
    assertThat(reply.answers()).isEmpty();
    assertThat(reply.authority())
        .singleElement()
        .satisfies(soa -> assertThat(Soa.negativeTtl(soa)).isBetween(1, 10));
  }
}
