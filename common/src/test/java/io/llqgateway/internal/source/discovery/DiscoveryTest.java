package io.llqgateway.internal.source.discovery;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.VirtualTime;
import io.llqgateway.internal.testkit.Zone;
import java.net.InetAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

class DiscoveryTest {
  private static final String SRV = "_dns-llq._udp.example.test";

  private final VirtualTime time = new VirtualTime(1);
  private final Loop loop = time.newLoop();
  private final Zone zone = new Zone("example.test");
  private final List<String> asked = new ArrayList<>();
  private Function<DnsMessage, DnsMessage> resolver = zone::answer;
  private final Discovery discovery =
      new Discovery(
          loop,
          (query, callback) -> {
            asked.add(query.questions().get(0).toString());
            return loop.schedule(0, () -> callback.answered(resolver.apply(query)));
          });

  @Test
  void theSoaOfANegativeAnswerNamesTheZone() {
    assertThat(zoneOf("a.b.example.test")).contains(zone.apex());
    assertThat(asked).containsExactly("a.b.example.test. SOA");
  }

  @Test
  void labelsAreDroppedUntilThereIsAnSoa() {
    resolver = query -> with(zone.answer(query), List.of(), List.of());
    assertThat(zoneOf("a.b.example.test")).contains(zone.apex());
    assertThat(asked)
        .containsExactly("a.b.example.test. SOA", "b.example.test. SOA", "example.test. SOA");
  }

  @Test
  void anSoaOfAnotherZoneIsIgnoredAndTheLastLabelIsNeverAskedFor() {
    resolver =
        query ->
            with(
                zone.answer(query).withAnswers(List.of()),
                List.of(new Zone("other.test").soa()),
                List.of());
    assertThat(zoneOf("a.example.test")).isEmpty();
    assertThat(asked).containsExactly("a.example.test. SOA", "example.test. SOA");
  }

  @Test
  void theSoaBehindAnAliasDoesNotCount() {
    zone.add(Records.of("a.example.test", Type.CNAME, "b.test."));
    resolver = query -> with(zone.answer(query), List.of(new Zone("test").soa()), List.of());
    assertThat(zoneOf("a.example.test")).contains(zone.apex());
  }

  @Test
  void targetsAreOrderedByPriorityAndDrawnByWeight() {
    zone.add(
        srv("2 900 1 last.test."),
        srv("1 30 1 heavy.test."),
        srv("1 10 1 light.test."),
        srv("0 0 1 ."));
    int heavyFirst = 0;
    for (int i = 0; i < 2000; i++) {
      List<String> hosts = targets().stream().map(SrvTarget::hostName).toList();
      assertThat(hosts).hasSize(3).endsWith("last.test");
      heavyFirst += hosts.get(0).equals("heavy.test") ? 1 : 0;
    }
    assertThat(heavyFirst).isBetween(1420, 1580);
  }

  @Test
  void onlyTheTargetsOwnAdditionalRecordsSpareALookup() {
    zone.add(srv("0 0 1 a.example.test."), srv("1 0 1 b.example.test."));
    zone.add(
        Records.of("b.example.test", Type.AAAA, "2001:db8::2"),
        Records.of("b.example.test", Type.A, "192.0.2.2"));
    resolver =
        query ->
            with(
                zone.answer(query),
                List.of(),
                List.of(Records.of("a.example.test", Type.A, "192.0.2.1")));
    List<SrvTarget> targets = targets();
    assertThat(addresses(targets.get(0))).containsExactly(IpLiterals.parse("192.0.2.1"));
    assertThat(asked).hasSize(1);
    assertThat(addresses(targets.get(1)))
        .containsExactly(IpLiterals.parse("192.0.2.2"), IpLiterals.parse("2001:db8::2"));
  }

  @Test
  void repliesAreKeptForTheirTtlWithinABound() {
    zone.add(srv("0 0 1 a.example.test."));
    targets();
    time.advance(Duration.ofSeconds(Records.TTL - 1));
    targets();
    assertThat(asked).hasSize(1);
    time.advance(Duration.ofSeconds(1));
    targets();
    assertThat(asked).hasSize(2);

    IntStream.range(0, LookupCache.MAX_ENTRIES).forEach(i -> zoneOf(i + ".example.test"));
    targets();
    assertThat(asked).hasSize(LookupCache.MAX_ENTRIES + 3);
  }

  @Test
  void identicalLookupsAreMergedAndAFailureIsNotTakenForNoService() {
    zone.failWith(Rcode.SERVFAIL);
    List<String> failures = new ArrayList<>();
    Cancellable abandoned =
        discovery.targets(
            zone.apex(), AdvertisedService.LLQ, Callbacks.of(found -> {}, failures::add));
    discovery.targets(zone.apex(), AdvertisedService.LLQ, Callbacks.of(found -> {}, failures::add));
    abandoned.cancel();
    time.settle();
    assertThat(failures).containsExactly("the lookup of " + SRV + ". SRV failed: SERVFAIL");
    assertThat(asked).hasSize(1);
  }

  @ParameterizedTest
  @CsvSource({
    "127.1.2.3,true",
    "0.0.0.0,true",
    "169.254.1.1,true",
    "224.0.0.251,true",
    "255.255.255.255,true",
    "::,true",
    "::1,true",
    "fe80::1,true",
    "ff02::fb,true",
    "::ffff:127.0.0.1,true",
    "::127.0.0.1,true",
    "::ffff:0:7f00:1,true",
    "64:ff9b::a9fe:101,true",
    "2002:7f00:1::,true",
    "10.0.0.1,false",
    "2001:db8::7f00:1,false",
    "64:ff9b::c000:201,false",
    "fd00::1,false"
  })
  void localAddressesAreBannedInEveryDisguise(String address, boolean banned) {
    assertThat(AddressBan.bans(VirtualNet.endpoint(address, 1), List.of())).isEqualTo(banned);
  }

  private static DnsRecord srv(String data) {
    return Records.of(SRV, Type.SRV, data);
  }

  private static DnsMessage with(
      DnsMessage reply, List<DnsRecord> authority, List<DnsRecord> additional) {
    return new DnsMessage(
        0, reply.flags(), reply.questions(), reply.answers(), authority, additional, null);
  }

  private Optional<DnsName> zoneOf(String name) {
    return await(callback -> discovery.zone(DnsName.parse(name), callback));
  }

  private List<SrvTarget> targets() {
    return await(callback -> discovery.targets(zone.apex(), AdvertisedService.LLQ, callback));
  }

  private List<InetAddress> addresses(SrvTarget target) {
    return await(callback -> discovery.addresses(target, callback));
  }

  private <T> T await(Consumer<DnsExchange.Callback<T>> step) {
    List<T> results = new ArrayList<>();
    step.accept(Callbacks.of(results::add, org.assertj.core.api.Assertions::fail));
    time.settle();
    assertThat(results).hasSize(1);
    return results.get(0);
  }

  @Test
  void aChildZoneThatFailsIsNotTakenForPartOfItsParent() {
    Zone child = new Zone("child.example.test");
    child.failWith(Rcode.SERVFAIL);
    resolver =
        query ->
            (query.questions().get(0).name().isUnder(child.apex()) ? child : zone).answer(query);
    List<Object> outcomes = new ArrayList<>();

    discovery.zone(
        DnsName.parse("a.child.example.test"), Callbacks.of(outcomes::add, outcomes::add));
    time.settle();

    assertThat(outcomes)
        .containsExactly("the lookup of a.child.example.test. SOA failed: SERVFAIL");
  }
}
