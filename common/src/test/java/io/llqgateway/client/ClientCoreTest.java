package io.llqgateway.client;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.source.kinds.SourceKinds;
import io.llqgateway.internal.testkit.DnsextdModel;
import io.llqgateway.internal.testkit.PushOrigin;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.VirtualTime;
import io.llqgateway.internal.testkit.Zone;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiConsumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

class ClientCoreTest {
  private static final Question BROWSE = Question.of("_ipp._tcp.a.test", Type.PTR);
  private static final DnsRecord[] PRINTERS = Records.printers("_ipp._tcp.a.test", 2);
  private static final Duration CHECK = Duration.ofSeconds(5);

  private final VirtualTime time = new VirtualTime(1);
  private final VirtualNet net = new VirtualNet(time);
  private final VirtualHost server = net.host("192.0.2.1");
  private final VirtualHost client = net.host("192.0.2.9");
  private final Zone zone = new Zone("a.test").add(PRINTERS[0]);

  private final class User implements Listener {
    final Cancellable subscription;
    final List<Update> updates = new ArrayList<>();
    final List<Outage> outages = new ArrayList<>();

    User(ClientCore core) {
      var mailbox = ListenerMailbox.ofRecords(this, client.loop()::execute, () -> false);
      subscription = core.subscribe(BROWSE, state -> mailbox.post(state.map(List::of)));
      time.advance(Duration.ofSeconds(3));
    }

    @Override
    public void updated(Update update) {
      updates.add(update);
    }

    @Override
    public void lost(Outage outage) {
      outages.add(outage);
    }

    Update last() {
      return updates.get(updates.size() - 1);
    }
  }

  private ClientCore at(String url) {
    return new ClientCore(client, SourceKinds.parseUrl(url), CHECK);
  }

  @Test
  void twoSubscriptionsShareOneLlqUntilTheLastEnds() {
    DnsextdModel dnsextd = DnsextdModel.on(server, 5352, zone);
    ClientCore core = at("llq://192.0.2.1");
    User first = new User(core);
    User second = new User(core);
    assertThat(second.last().added()).containsExactly(new Answer(PRINTERS[0]));
    assertThat(dnsextd.llqs()).isOne();

    first.subscription.cancel();
    dnsextd.update(data -> data.add(PRINTERS[1]));
    time.advance(CHECK);
    assertThat(first.last().answers()).hasSize(1);
    assertThat(second.last().answers()).hasSize(2);

    second.subscription.cancel();
    time.advance(CHECK);
    assertThat(dnsextd.llqs()).isZero();
    core.close();
    time.advance(CHECK);
    assertThat(client.openSockets()).isZero();
  }

  @Test
  void aRestartShowsAsAnOutageAndThenOnlyTheDifference() {
    DnsextdModel dnsextd = DnsextdModel.on(server, 5352, zone);
    User user = new User(at("llq://192.0.2.1"));
    dnsextd.stop();
    time.advance(Duration.ofMinutes(1));
    assertThat(user.outages)
        .isNotEmpty()
        .allMatch(outage -> outage.kind() == Outage.Kind.UNREACHABLE);
    zone.add(PRINTERS[1]);
    dnsextd.restart();
    time.advance(CHECK.multipliedBy(2));
    assertThat(user.updates).allMatch(update -> update.removed().isEmpty());
    assertThat(user.last().added()).containsExactly(new Answer(PRINTERS[1]));
    assertThat(dnsextd.llqs()).isOne();
  }

  @Test
  void aServerThatSpeaksOnlyLlqIsFollowedWithinSeconds() {
    serveLlqOnly(List.of(PRINTERS));
    User user = new User(at("llq://192.0.2.1"));
    assertThat(user.last().answers()).hasSize(2);
    time.advance(Duration.ofMinutes(5));
    assertThat(user.outages).isEmpty();
  }

  @Test
  void aServerThatSpeaksOnlyLlqMayHaveNoAnswers() {
    serveLlqOnly(List.of());
    User user = new User(at("llq://192.0.2.1"));
    time.advance(Duration.ofMinutes(5));
    assertThat(user.updates).singleElement().matches(update -> update.answers().isEmpty());
    assertThat(user.outages).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(strings = {"llq://192.0.2.1", "push://192.0.2.1?name=push.test"})
  void aChangeOfTheHostsAddressIsMendedWithinTwoChecks(String url) {
    DnsextdModel dnsextd = DnsextdModel.on(server, 5352, zone);
    new PushOrigin(server, 853, "push.test", zone);
    ClientCore core = at(url);
    User user = new User(core);

    client.changeAddress("192.0.2.10");
    dnsextd.update(data -> data.add(PRINTERS[1]));
    time.advance(CHECK.multipliedBy(2));

    assertThat(user.last().answers()).hasSize(2);
    assertThat(user.updates).allMatch(update -> update.removed().isEmpty());
    core.close();
    time.advance(CHECK);
    assertThat(client.openSockets()).isZero();
  }

  @Test
  void anLlqAtADiscoveredServerMovesToTheNewAddressLongBeforeItsRefresh() {
    zone.serve(server, 53);
    DnsextdModel dnsextd = DnsextdModel.on(server, 5352, zone);
    zone.add(
        Records.of("_dns-llq._udp.a.test", Type.SRV, "0 0 5352 llq.a.test."),
        Records.of("llq.a.test", Type.A, "192.0.2.1"));
    User user = new User(new ClientCore(client, List.of(server.at(53).toSocketAddress()), null));

    client.changeAddress("192.0.2.10");
    time.advance(Duration.ofSeconds(10));
    dnsextd.update(data -> data.add(PRINTERS[1]));
    time.advance(Duration.ofSeconds(3));

    assertThat(user.last().answers()).hasSize(2);
    assertThat(user.last().via()).isEqualTo(Update.Via.LLQ);
  }

  @Test
  void aServerThatRepliesFromAnotherAddressIsNamedAndNotBelieved() {
    VirtualHost primary = net.host("192.0.2.2");
    server.bindUdp(
        5352,
        (from, bytes) -> {
          DnsMessage request = Zone.parse(bytes);
          primary.sendUdp(
              5352, from, DnsMessage.of(request.id(), Header.QR, BROWSE, request.edns()).toBytes());
        });
    User user = new User(at("llq://192.0.2.1"));
    time.advance(CHECK);

    assertThat(user.updates).isEmpty();
    assertThat(user.outages.get(0).reason()).contains("replies from 192.0.2.2:5352");
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void newResolversAreUsedAtOnceAfterNoneOrADeadOne(boolean none) {
    zone.serve(server, 53);
    ClientCore core =
        new ClientCore(client, none ? List.of() : List.of(client.at(53).toSocketAddress()), null);
    User user = new User(core);
    time.advance(Duration.ofHours(1));
    assertThat(user.updates).isEmpty();

    core.setResolvers(List.of(server.at(53).toSocketAddress()));
    time.advance(Duration.ofSeconds(1));

    assertThat(user.last().answers()).hasSize(1);
  }

  /** As a gateway does whose upstream refuses the zone, fails at once, or times out. */
  @ParameterizedTest
  @CsvSource({"REFUSED, 0, REFUSED", "SERVFAIL, 0, UNREACHABLE", "SERVFAIL, 3500, UNREACHABLE"})
  void anEmptyAckIsAnOutageWhileOrdinaryQueriesFail(
      String rcode, int delayMillis, Outage.Kind kind) {
    zone.remove(PRINTERS[0]).failWith(Rcode.value(rcode));
    serveLlq(
        List.of(),
        (from, query) -> {
          byte[] reply = zone.answer(query).toBytes();
          server
              .loop()
              .schedule(Duration.ofMillis(delayMillis), () -> server.sendUdp(5352, from, reply));
        });
    User user = new User(at("llq://192.0.2.1"));
    time.advance(Duration.ofMinutes(1));
    assertThat(user.updates).isEmpty();
    assertThat(user.outages.get(0).kind()).isEqualTo(kind);
    assertThat(user.outages.get(0).reason()).contains(rcode);

    zone.failWith(Rcode.NOERROR);
    time.advance(Duration.ofSeconds(20));
    assertThat(user.last().answers()).isEmpty();
    assertThat(user.last().outage()).isEmpty();
  }

  @ParameterizedTest
  @CsvSource({
    "127.0.0.1:5352, llq://127.0.0.1:5352", "gw.test, llq://gw.test:5352",
        "::853, llq://[::853]:5352",
    "gw.test:853, push://gw.test:853", "[::1]:8853, push://[::1]:8853",
        "gw.test:18853, llq://gw.test:18853",
    "gw.test:9?name=a.test, push://gw.test:9", "llq://gw.test:853, llq://gw.test:853"
  })
  void aServerWithoutASchemeGetsTheOneThatFits(String typed, String meant) {
    assertThat(ClientUrls.parse(typed)).hasToString(meant);
  }

  private void serveLlqOnly(List<DnsRecord> answers) {
    serveLlq(answers, (from, query) -> {});
  }

  private void serveLlq(List<DnsRecord> answers, BiConsumer<IpEndpoint, DnsMessage> ordinary) {
    server.bindUdp(
        5352,
        (from, bytes) -> {
          DnsMessage request = Zone.parse(bytes);
          LlqOption option = LlqOption.firstIn(request);
          if (option == null) {
            ordinary.accept(from, request);
          } else {
            Edns edns = Edns.of(0, List.of(LlqOption.of(option.opcode(), 77, 3600).toEdnsOption()));
            boolean isAck = option.opcode() == LlqOption.SETUP && option.id() != 0;
            DnsMessage reply =
                DnsMessage.of(request.id(), Header.QR, BROWSE, edns)
                    .withAnswers(isAck ? answers : List.of());
            server.sendUdp(5352, from, reply.toBytes());
          }
        });
  }

  @Test
  void aHostIsLookedUpUntilItIsFoundAndEachAddressIsTried() {
    DnsextdModel.on(server, 5352, zone);
    User user = new User(at("llq://llq.test"));
    assertThat(user.outages)
        .extracting(Outage::reason)
        .containsExactly("no address was found for llq.test");
    net.setAddresses("llq.test", "192.0.2.77", "192.0.2.1");
    time.advance(Duration.ofSeconds(15));
    assertThat(user.last().answers()).hasSize(1);
  }

  @Test
  void aBadCertificateIsReportedRatherThanAnotherAddressThatIsDown() {
    new PushOrigin(server, 853, "other.test", zone);
    net.host("192.0.2.77");
    net.setAddresses("push.test", "192.0.2.1", "192.0.2.77");
    User user = new User(at("push://push.test"));
    time.advance(Duration.ofSeconds(15));
    assertThat(user.outages)
        .isNotEmpty()
        .allMatch(outage -> outage.kind() == Outage.Kind.UNTRUSTED);
  }

  @Test
  void discoverySaysHowTheAnswersArrive() {
    zone.serve(server, 53);
    DnsextdModel.on(server, 5352, zone);
    List<InetSocketAddress> resolver = List.of(server.at(53).toSocketAddress());
    assertThat(new User(new ClientCore(client, resolver, null)).last().via())
        .isEqualTo(Update.Via.POLLING);

    zone.add(
        Records.of("_dns-llq._udp.a.test", Type.SRV, "0 0 5352 llq.a.test."),
        Records.of("llq.a.test", Type.A, "192.0.2.1"));
    assertThat(new User(new ClientCore(client, resolver, null)).last().via())
        .isEqualTo(Update.Via.LLQ);
  }
}
