package io.llqgateway.internal.server;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.testkit.AuthoritativeServer;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualRig;
import io.llqgateway.internal.testkit.Zone;
import io.llqgateway.internal.upstream.Router;
import io.llqgateway.internal.upstream.UpstreamFiles;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** A whole gateway in front of a parent zone and its child, which different servers hold. */
class DelegatedQueriesTest extends VirtualRig {
  private static final String PARENT = "example.test=dns://10.0.0.1";
  private static final String WITHOUT_ZONE = "dns://10.0.0.2";
  private static final Question HOST = Question.of("pc.lab.example.test", Type.A);
  private static final DnsRecord ADDRESS = Records.of("pc.lab.example.test", Type.A, "192.0.2.1");
  private static final DnsRecord CUT = Records.of("lab.example.test", Type.NS, "ns.invalid.");

  private final Zone parent = new Zone("example.test").add(CUT);
  private final Zone child = new Zone("lab.example.test").add(ADDRESS);
  private VirtualGateway gateway;

  DelegatedQueriesTest() {
    new AuthoritativeServer(net, "10.0.0.1", parent);
  }

  @Test
  void anUpstreamWithoutAZoneAnswersForTheChildAndItsChangesReachTheCache() {
    AuthoritativeServer server = new AuthoritativeServer(net, "10.0.0.2", child);
    start("off", PARENT, WITHOUT_ZONE);
    assertThat(ask(HOST).answers()).containsExactly(ADDRESS);

    seconds(2);
    assertThat(ask(HOST).answers()).containsExactly(ADDRESS);

    server.publish(child.remove(ADDRESS));
    seconds(6);

    assertThat(ask(HOST).rcode()).isEqualTo(Rcode.NXDOMAIN);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void ifThatUpstreamRefusesOrRefersTheResolverAnswers(boolean refers) {
    new AuthoritativeServer(net, "10.0.0.2", refers ? parent : new Zone("other.test"));
    new AuthoritativeServer(net, "10.0.0.3", child);
    start("10.0.0.3", PARENT, WITHOUT_ZONE);

    assertThat(ask(HOST).answers()).containsExactly(ADDRESS);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void withoutAResolverTheParentsReferralThenStands(boolean refers) {
    DnsRecord higherCut = Records.of("example.test", Type.NS, "ns.invalid.");
    new AuthoritativeServer(
        net, "10.0.0.2", refers ? new Zone("test").add(higherCut) : new Zone("other.test"));
    start("off", PARENT, WITHOUT_ZONE);

    DnsMessage reply = ask(HOST);

    assertThat(reply.rcode()).isEqualTo(Rcode.NOERROR);
    assertThat(reply.authority()).containsExactly(CUT);
  }

  @Test
  void anAliasThatLeavesTheZonesOfAnUpstreamWithoutAZoneIsCompletedAtTheResolver() {
    DnsRecord outward = Records.of("cdn.example.test", Type.CNAME, "cdn.other.test.");
    DnsRecord address = Records.of("cdn.other.test", Type.A, "192.0.2.80");
    new AuthoritativeServer(net, "10.0.0.2", parent.add(outward));
    new AuthoritativeServer(net, "10.0.0.3", new Zone("other.test").add(address));
    start("10.0.0.3", WITHOUT_ZONE);

    assertThat(ask(Question.of("cdn.example.test", Type.A)).answers())
        .containsExactly(outward, address);
  }

  private void start(String resolver, String... upstreams) {
    Settings settings =
        Settings.defaults()
            .with(Options.THREADS, "1")
            .with(Options.RESOLVER, resolver)
            .with(Options.UPSTREAM, upstreams);
    gateway =
        new VirtualGateway(
            time,
            net,
            "10.0.0.100",
            settings,
            null,
            (network, context) ->
                new Router(network, new DnsClient(network), context, () -> UpstreamFiles.NONE));
    time.settle();
  }

  private DnsMessage ask(Question question) {
    List<byte[]> replies = new ArrayList<>();
    net.host("10.1.0.2")
        .openDatagram(gateway.address().toSocketAddress(), replies::add)
        .send(DnsMessage.query(Header.RD, question).toBytes());
    seconds(1);
    assertThat(replies).hasSize(1);
    return Zone.parse(replies.get(0));
  }
}
