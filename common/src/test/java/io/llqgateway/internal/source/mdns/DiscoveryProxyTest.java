package io.llqgateway.internal.source.mdns;

import static io.llqgateway.internal.testkit.MdnsResponderModel.flushing;
import static io.llqgateway.internal.testkit.MdnsResponderModel.printer;
import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.dns.WireWriter;
import io.llqgateway.internal.source.GatewayIdentity;
import io.llqgateway.internal.testkit.MdnsResponderModel;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** RFC 8766. */
class DiscoveryProxyTest extends MdnsRig {
  private static final String HOST = "prn." + ZONE;
  private static final String RICH = "Büro 1.example";
  private static final String REVERSE = "2.0.192.in-addr.arpa";
  private static final Map<String, String> HOSTS = Map.of("hosts", "hosts.example");
  private static final Duration HALF_A_SECOND = Duration.ofMillis(500);

  @Test
  void serviceNamesTakeTheZoneAndHostNamesTheHostZone() {
    device(printer(" _2\\.OG 打印机", "prn", "192.0.2.10"));
    source = serve(RICH, RICH, HOSTS);
    DnsMessage reply = ask("_IPP._tcp." + RICH, Type.PTR).reply;
    DnsName instance = DnsName.parse(" _2\\.OG 打印机._ipp._tcp." + RICH);
    assertThat(reply.has(Header.AA)).isTrue();
    assertThat(reply.answers())
        .containsExactly(
            DnsRecord.pointing(DnsName.parse("_ipp._tcp." + RICH), Type.PTR, 10, instance));
    assertThat(reply.additional())
        .containsExactly(
            Records.of(instance.toString(), Type.SRV, "0 0 631 prn.hosts.example."),
            Records.of(instance.toString(), Type.TXT, "rp=ipp/print adminurl=http://prn.local/"),
            Records.of("prn.hosts.example", Type.A, "192.0.2.10"));
  }

  @Test
  void anAliasInTheHostZoneStaysThereAndBringsItsAddress() {
    inject(Records.of("thing.local", Type.CNAME, "prn.local."), lobby[3]);
    source = serve("hosts.example", RICH, HOSTS);
    assertThat(ask("thing.hosts.example", Type.A).answers())
        .containsExactly("prn.hosts.example.", "192.0.2.10");
  }

  @Test
  void namesOutsideLocalStayAsTheyAre() {
    device(Records.of("Lobby._ipp._tcp.local", Type.SRV, "0 0 631 print.example.net."));
    assertThat(ask(LOBBY, Type.SRV).answers()).containsExactly("0 0 631 print.example.net.");
  }

  @Test
  void aReverseQuestionGoesOnTheLinkUnchanged() {
    device(Records.ptr("10." + REVERSE, "prn.local"));
    source = serve(REVERSE, ZONE, HOSTS);
    assertThat(ask("10." + REVERSE, Type.PTR).answers()).containsExactly("prn.hosts.example.");
    source = serve(REVERSE, ZONE, Map.of());
    assertThat(ask("10." + REVERSE, Type.PTR).answers()).containsExactly(HOST + ".");
    assertThat(queries("10." + REVERSE, Type.PTR)).hasSize(1);
  }

  @Test
  void aRecordWhoseNameWouldBeTooLongIsLeftOut() {
    String zone = ("z".repeat(60) + ".").repeat(3) + "example";
    device(lobby);
    device(printer("L".repeat(63), "long", "192.0.2.20"));
    source = serve(zone, zone, Map.of());
    assertThat(ask("_ipp._tcp." + zone, Type.PTR).answers())
        .containsExactly("Lobby._ipp._tcp." + zone + ".");
  }

  @Test
  void queriesGetTenSecondsAndSubscribersTheDevicesTtl() {
    device(lobby);
    assertThat(browse().records()).extracting(DnsRecord::ttl).containsExactly(4500);
    DnsMessage reply = ask(BROWSE, Type.PTR).reply;
    assertThat(reply.answers()).extracting(DnsRecord::ttl).containsExactly(10);
    assertThat(reply.additional()).extracting(DnsRecord::ttl).containsExactly(10, 10, 10);
  }

  @Test
  void aCachedAnswerIsGivenAtOnceWithoutAQuery() {
    inject(lobby);
    assertThat(ask(LOBBY, Type.SRV).took).isZero();
    assertThat(ask(HOST, Type.A).took).isZero();
    seconds(10);
    assertThat(wire.sent()).isEmpty();
  }

  @Test
  void theFirstResponseEndsAQuery() {
    device(lobby);
    Outcome outcome = ask(LOBBY, Type.SRV);
    seconds(200);
    assertThat(outcome.answers()).containsExactly("0 0 631 prn.office.example.");
    assertThat(outcome.took).isLessThan(Duration.ofMillis(150));
    assertThat(wire.sent()).hasSize(2);
  }

  @Test
  void silenceIsDeniedAfterSixSecondsAndThreeQueries() {
    Outcome outcome = ask(LOBBY, Type.TXT);
    assertThat(outcome.took).isEqualTo(Duration.ofSeconds(6));
    assertDenied(outcome);
    assertThat(ask(LOBBY, Type.TXT).took).as("the denial is remembered").isZero();
    inject(lobby);
    assertThat(ask(LOBBY, Type.TXT).answers()).hasSize(1);
    seconds(100);
    assertThat(wire.sent()).hasSize(2 * 3);
  }

  @Test
  void anNsecRecordDeniesAtOnce() {
    Outcome outcome = start(Question.of(HOST, Type.TXT));
    advanceTo(200);
    inject(flushing(Records.of("prn.local", Type.NSEC, "prn.local. A")));
    assertDenied(outcome);
  }

  @Test
  void anNsecRecordThatListsTheMissingTypeDeniesNothing() {
    byte[] emptyFirstWindow =
        new WireWriter().bytes(lobby[3].name().wire()).u16(0).u16(4).i32(8).toBytes();
    inject(
        new DnsRecord(lobby[3].name(), Type.NSEC, DClass.IN, 120, emptyFirstWindow),
        Records.of("prn.local", Type.NSEC, "prn.local. AAAA"));
    device(lobby).holding(Records.of("prn.local", Type.TXT, "x"));
    assertThat(ask(HOST, Type.A).answers()).containsExactly("192.0.2.10");
    assertThat(ask(HOST, Type.TXT).answers()).containsExactly("\"x\"");
  }

  @Test
  void aHostWithOneFamilyIsDeniedTheOtherWithinHalfASecond() {
    device(lobby[3], address("six", "2001:db8::6"));
    for (Outcome outcome : List.of(ask(HOST, Type.AAAA), ask("six." + ZONE, Type.A))) {
      assertDenied(outcome);
      assertThat(outcome.took).isLessThan(HALF_A_SECOND);
    }
  }

  @Test
  void aCachedAddressDoesNotDenyTheOtherFamilyUnasked() {
    inject(flushing(lobby[3]));
    device(address("prn", "2001:db8::10"));
    assertThat(ask(HOST, Type.AAAA).answers()).containsExactly("2001:db8::10");
  }

  @Test
  void aFirstBrowseShowsEveryDeviceAndStaysFollowedForAWhile() {
    device().announce(lobby);
    device(printer("Quick", "quick", "192.0.2.20")).delaying(Duration.ofMillis(20));
    device(printer("Slow", "slow", "192.0.2.21")).delaying(Duration.ofMillis(250));
    seconds(200);
    Outcome first = ask(BROWSE, Type.PTR);
    assertThat(first.answers()).hasSize(3);
    assertThat(first.took).isLessThan(HALF_A_SECOND);
    seconds(29);
    Outcome second = ask(BROWSE, Type.PTR);
    assertThat(second.answers()).hasSize(3);
    assertThat(second.took).isZero();
    seconds(31);
    assertThat(counts.questions).hasValue(0);
  }

  @Test
  void aWatchReportsAWholeFirstSetWithinHalfASecondAndThenEachChange() {
    device(lobby);
    RecordingListener printers = watch(BROWSE, Type.PTR);
    RecordingListener nothing = watch("_scanner._tcp." + ZONE, Type.PTR);
    advanceTo(520);
    assertThat(printers.events()).containsExactly("=" + LOBBY);
    assertThat(nothing.events()).containsExactly("=");
    RecordingListener cached = watch(LOBBY, Type.SRV);
    time.settle();
    assertThat(cached.records()).hasSize(1);
    advanceTo(100_000);
    device().announce(printer("Hall", "hall", "192.0.2.20"));
    time.settle();
    assertThat(printers.records()).hasSize(2);
  }

  @Test
  void aServiceWithOnlyLinkLocalAddressesIsHiddenUntilItHasAnother() {
    DnsRecord[] records = printer("Lobby", "prn", "169.254.7.7");
    MdnsResponderModel device = device(records).holding(address("prn", "fe80::7"));
    RecordingListener listener = browse();
    assertDenied(ask(HOST, Type.A));
    assertDenied(ask(HOST, Type.AAAA));
    assertDenied(ask(LOBBY, Type.SRV));
    device.announce(address("prn", "2001:db8::7"), address("prn", "fe80::7"));
    seconds(1);
    assertThat(listener.events()).containsExactly("=", "-+" + LOBBY);
    assertThat(ask(HOST, Type.AAAA).answers()).containsExactly("2001:db8::7");
  }

  @ParameterizedTest
  @CsvSource({"none, 5", "link-local, 3", "private, 1"})
  void theUrlSaysWhichAddressesAreHidden(String hide, int shown) {
    configure("hide", hide);
    inject(
        Stream.of("169.254.1.1", "fe80::1", "10.1.1.1", "fd00::1", "192.0.2.10")
            .map(each -> address("prn", each))
            .toArray(DnsRecord[]::new));
    assertThat(ask(HOST, Type.ANY).answers()).hasSize(shown).contains("192.0.2.10");
  }

  @Test
  void anNsecQuestionAsksAnyAndGetsARecordForThatNameAlone() {
    device(lobby)
        .holding(Records.of("Lobby._ipp._tcp.local", Type.NSEC, "Lobby._ipp._tcp.local. TXT SRV"));
    DnsRecord expected = Records.of(LOBBY, Type.NSEC, "\\000." + LOBBY + " TXT SRV NSEC");
    assertThat(ask(LOBBY, Type.NSEC).reply.answers()).containsExactly(expected);
    assertThat(queries("Lobby._ipp._tcp.local", Type.ANY)).hasSize(1);
    assertThat(ask(LOBBY, Type.NSEC3).reply.authority()).contains(expected);
    assertThat(ask(LOBBY, Type.ANY).reply.answers())
        .extracting(DnsRecord::type)
        .containsExactlyInAnyOrder(Type.SRV, Type.TXT);
    RecordingListener listener = watch(LOBBY, Type.NSEC);
    seconds(1);
    assertThat(listener.records()).containsExactly(expected);
  }

  @Test
  void theApexHasTheRfcsSoaAndEveryProxyAsNs() {
    configure("peers", "second.example,gateway.example");
    assertThat(atOnce(ZONE, Type.SOA).answers())
        .containsExactly("gateway.example. hostmaster.gateway.example. 0 7200 3600 86400 10");
    assertThat(atOnce(ZONE, Type.NS).answers())
        .containsExactly("gateway.example.", "second.example.");
    assertDenied(atOnce(ZONE, Type.A));
  }

  @Test
  void delegationTypesBelowTheApexAndOtherClassesAreDeniedAtOnce() {
    for (int type : new int[] {Type.SOA, Type.NS, Type.DS}) {
      assertDenied(atOnce(BROWSE, type));
    }
    Outcome chaos = start(new Question(DnsName.parse(HOST), Type.TXT, DClass.CH));
    time.settle();
    assertDenied(chaos);
  }

  @Test
  void theGatewaysServicesAreAnsweredOrDeniedAtOnce() {
    Map.of("_dns-llq._udp.", 53, "_dns-llq._tcp.", 53, "_dns-push-tls._tcp.", 853)
        .forEach(
            (service, port) ->
                assertThat(atOnce(service + ZONE, Type.SRV).answers())
                    .containsExactly("0 0 " + port + " gateway.example."));
    RecordingListener push = watch("_dns-push-tls._tcp." + ZONE, Type.SRV);
    time.settle();
    identity = new GatewayIdentity(identity.host(), 53, 0);
    source.identityChanged();
    for (String service :
        List.of(
            "_dns-llq-tls._tcp.",
            "_dns-update._udp.",
            "_dns-update._tcp.",
            "_dns-update-tls._tcp.",
            "_dns-push-tls._tcp.")) {
      assertDenied(atOnce(service + ZONE, Type.SRV));
    }
    assertThat(push.events())
        .containsExactly("=0 0 853 gateway.example.", "-0 0 853 gateway.example.+");
  }

  @Test
  void browseDomainsAreAnsweredAtOnceEvenWhileTheLinkIsDown() {
    wire.setUp(false);
    for (String[] zoneAndName : new String[][] {{ZONE, ZONE}, {REVERSE, "0." + REVERSE}}) {
      source = serve(zoneAndName[0], ZONE, Map.of());
      for (String label : List.of("b", "db", "lb")) {
        assertThat(atOnce(label + "._dns-sd._udp." + zoneAndName[1], Type.PTR).answers())
            .containsExactly(ZONE + ".");
      }
      assertThat(atOnce("r._dns-sd._udp." + zoneAndName[1], Type.PTR).answers()).isEmpty();
    }
  }

  @Test
  void onlyTheListedServiceTypesAreShownOrAskedFor() {
    configure("types", "_ipp._tcp,_ipps._tcp");
    inject(Records.ptr("_ssh._tcp.local", "Laptop._ssh._tcp.local"));
    assertDenied(atOnce("_ssh._tcp." + ZONE, Type.PTR));
    assertDenied(atOnce("Laptop._ssh._tcp." + ZONE, Type.TXT));
    device(lobby)
        .holding(
            Records.ptr("_services._dns-sd._udp.local", "_ipp._tcp.local"),
            Records.ptr("_services._dns-sd._udp.local", "_ssh._tcp.local"),
            Records.ptr("_universal._sub._ipp._tcp.local", "Lobby._ipp._tcp.local"));
    assertThat(ask("_services._dns-sd._udp." + ZONE, Type.PTR).answers())
        .containsExactly(BROWSE + ".");
    assertThat(ask("_universal._sub." + BROWSE, Type.PTR).answers()).containsExactly(LOBBY);
  }

  private Outcome atOnce(String name, int type) {
    Outcome outcome = ask(name, type);
    assertThat(outcome.took).isZero();
    seconds(1);
    assertThat(wire.sent()).isEmpty();
    return outcome;
  }

  private static void assertDenied(Outcome outcome) {
    assertThat(outcome.reply.rcode()).isEqualTo(Rcode.NOERROR);
    assertThat(outcome.reply.answers()).isEmpty();
    assertThat(outcome.reply.authority())
        .singleElement()
        .satisfies(
            soa -> {
              assertThat(soa.name()).isEqualTo(DnsName.parse(ZONE));
              assertThat(Soa.negativeTtl(soa)).isEqualTo(10);
            });
  }

  @Test
  void aResolverThatMinimisesNamesDoesNotWaitForAddressesThatNoHostCanHave() {
    for (String name : List.of("_tcp." + ZONE, "_._udp." + ZONE, BROWSE, LOBBY)) {
      assertThat(ask(name, Type.A).took).as(name).isZero();
      assertThat(ask(name, Type.AAAA).answers()).isEmpty();
    }
    source = serve("0.192.in-addr.arpa", ZONE, Map.of());
    assertThat(ask("2.0.192.in-addr.arpa", Type.A).took).isZero();
    assertThat(wire.sent()).isEmpty();
  }

  @Test
  void theDenialOfABrowseWhoseServicesAreAllHiddenIsRemembered() {
    device(MdnsResponderModel.printer("Lobby", "prn", "169.254.0.10"));
    assertThat(ask(BROWSE, Type.PTR).answers()).isEmpty();

    assertThat(ask(BROWSE, Type.PTR).took).isZero();
  }

  @Test
  void aHostThatIsKnownIsSoonDeniedAnyTypeThatItLeavesUnanswered() {
    device(lobby);
    assertThat(ask("prn." + ZONE, Type.A).answers()).hasSize(1);
    for (int type : List.of(Type.MX, Type.HTTPS)) {
      Outcome outcome = ask("prn." + ZONE, type);
      assertThat(outcome.answers()).isEmpty();
      assertThat(outcome.took).isLessThan(Duration.ofMillis(500));
    }
  }

  @Test
  void aServiceThatAppearsAfterADenialIsResolvedThoughItAnnouncedNoAddress() {
    assertThat(ask(BROWSE, Type.PTR).answers()).isEmpty();
    device(lobby).announce(lobby[0]);
    time.advanceMillis(200);

    assertThat(ask(BROWSE, Type.PTR).answers()).containsExactly(LOBBY);
  }
}
