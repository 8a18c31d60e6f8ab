package io.llqgateway.internal.upstream;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.Freshness;
import io.llqgateway.internal.source.ZoneChange;
import io.llqgateway.internal.testkit.AuthoritativeServer;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.Zone;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.assertj.core.api.Assertions;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** Zones are followed for the sake of cached answers, with no subscriber. */
class CachedZonesTest extends TwoServersRig {
  private static final Question HOST = Question.of("host.example.test", Type.A);
  private static final DnsRecord ADDRESS = Records.of("host.example.test", Type.A, "192.0.2.1");

  private final List<ZoneChange> changes = new ArrayList<>();

  private void run(String... upstreams) {
    gateway.run(upstreams);
    gateway.router.onZoneChange(changes::add);
  }

  private Freshness ask(Question question) {
    List<Freshness> replies = new ArrayList<>();
    gateway.router.forward(
        DnsMessage.query(Header.RD, question),
        Callbacks.of(
            reply -> {
              changes.clear();
              replies.add(reply.freshness());
            },
            Assertions::fail));
    seconds(2);
    return replies.get(0);
  }

  @Test
  void aZoneIsFollowedFromBeforeItsFirstReplyUntilTheTtlHasPassed() {
    run(PRIMARY);
    assertThat(ask(PRINTERS)).isEqualTo(Freshness.CURRENT);
    assertThat(changes).isEmpty();
    publish(primary, zone.add(ADDRESS));
    assertThat(changes)
        .containsExactly(
            new ZoneChange(zone.apex(), Set.of(zone.apex(), HOST.name()), Set.of(HOST.name())));
    assertThat(ask(HOST)).as("it agrees with the transfer").isEqualTo(Freshness.CURRENT);
    assertThat(ask(PRINTERS)).isEqualTo(Freshness.CURRENT);

    seconds(Records.TTL);
    publish(primary, zone.remove(ADDRESS));
    assertThat(changes).isEmpty();
  }

  @Test
  void aReferralKeepsTheZoneAboveItFollowed() {
    DnsRecord cut = Records.of("host.example.test", Type.NS, "ns.elsewhere.test.");
    primary.load(zone.add(cut));
    run(PRIMARY);
    ask(HOST);
    seconds(Records.TTL - 10);

    publish(primary, zone.remove(cut));

    assertThat(changes).singleElement().matches(change -> change.subtrees().contains(HOST.name()));
  }

  @ParameterizedTest
  @CsvSource({"*.example.test, CNAME", "b.example.test, DNAME", "b.example.test, NS"})
  void aZoneIsFoundFromBelowAnAliasOrACut(String owner, String type) {
    primary.load(zone.add(Records.of(owner, Type.value(type), "elsewhere.test.")));
    run("dns://10.0.0.1");
    ask(Question.of("a.a.b.example.test", Type.A));
    assertThat(changes).contains(ZoneChange.whole(zone.apex()));
  }

  @Test
  void aReplyFromBeforeAReloadDoesNotKeepTheNewRouteFromFindingTheZone() {
    run(PRIMARY);
    ask(Question.of("example.test", Type.SOA));
    gateway.router.forward(
        DnsMessage.query(Header.RD, PRINTERS), Callbacks.of(reply -> {}, Assertions::fail));
    run("dns://10.0.0.1");
    ask(PRINTERS);
    assertThat(changes).contains(ZoneChange.whole(zone.apex()));
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aSearchForTheZoneThatFailsIsRepeated(boolean silent) {
    primary.setFault(
        reply ->
            reply.questions().get(0).type() != Type.SOA
                ? reply
                : silent
                    ? null
                    : AuthoritativeServer.reply(reply, Rcode.SERVFAIL, List.of(), List.of()));
    run("dns://10.0.0.1");
    ask(PRINTERS);
    seconds(12);
    primary.setFault(reply -> reply);
    seconds(20);
    assertThat(changes).contains(ZoneChange.whole(zone.apex()));
  }

  @Test
  void withoutATransferTheWholeZoneChangesAndRepliesAreUnsureForTwoMinutes() {
    primary.setTransfers(AuthoritativeServer.Transfers.REFUSED);
    run(PRIMARY);
    ask(PRINTERS);
    publish(primary, zone.add(ADDRESS));
    assertThat(changes).containsExactly(ZoneChange.whole(zone.apex()));
    seconds(100);
    assertThat(ask(PRINTERS)).isEqualTo(Freshness.UNSURE);
    seconds(20);
    assertThat(ask(PRINTERS)).isEqualTo(Freshness.CURRENT);
  }

  @Test
  void aReplyThatContradictsTheTransferIsBehindAlsoThroughAnAlias() {
    primary.load(zone.add(Records.of("www.example.test", Type.CNAME, "host.example.test.")));
    run(PRIMARY);
    ask(PRINTERS);
    primary.setFault(
        reply ->
            reply.withAnswers(
                reply.answers().stream().filter(record -> !record.equals(ADDRESS)).toList()));
    publish(primary, zone.add(ADDRESS));
    assertThat(ask(HOST)).isEqualTo(Freshness.BEHIND);
    assertThat(ask(Question.of("www.example.test", Type.A))).isEqualTo(Freshness.BEHIND);
  }

  @Test
  void aSecondaryThatIsBehindDropsNothingUntilItIsBelieved() {
    zone.add(ADDRESS.withTtl(3600));
    run(PRIMARY, SECONDARY);
    ask(HOST);
    primary.stop();
    seconds(30);
    assertThat(changes).isEmpty();
    assertThat(ask(HOST)).isEqualTo(Freshness.BEHIND);
    seconds(180);
    assertThat(changes).containsExactly(ZoneChange.whole(zone.apex()));
    assertThat(ask(HOST)).isEqualTo(Freshness.CURRENT);
  }

  @Test
  void aRollbackDropsTheZoneAfterThreeMinutesAndNotSix() {
    primary.load(zone.add(ADDRESS.withTtl(3600)));
    run(PRIMARY);
    ask(HOST);
    zone.remove(ADDRESS).setSerial(1);
    primary.load(zone);
    seconds(190);
    assertThat(changes).contains(ZoneChange.whole(zone.apex()));
    assertThat(ask(HOST)).isNotEqualTo(Freshness.BEHIND);
  }

  @Test
  void queriesThatAreHashedToAServerWithALowerSerialCountAfterThreeMinutes() {
    zone.add(ADDRESS.withTtl(3600)).setSerial(1000);
    copy.add(ADDRESS.withTtl(3600));
    secondary.load(copy);
    gateway.set(Options.UPSTREAM_POLICY, "hash");
    run(PRIMARY, SECONDARY);
    ask(HOST);
    Question atSecondary =
        questions(20).stream()
            .filter(each -> ask(each) == Freshness.BEHIND)
            .findFirst()
            .orElseThrow();
    seconds(180);
    assertThat(ask(atSecondary)).isEqualTo(Freshness.CURRENT);
    publish(secondary, copy.remove(ADDRESS));
    assertThat(changes).singleElement().matches(change -> change.names().contains(HOST.name()));
  }

  @Test
  void aChangeAtTheSecondaryIsNoticedWhileThePrimaryIsDown() {
    run(PRIMARY, SECONDARY);
    ask(PRINTERS);
    primary.stop();
    seconds(30);
    publish(secondary, copy.add(ADDRESS));
    assertThat(changes).singleElement().matches(change -> change.names().contains(HOST.name()));
  }

  @ParameterizedTest
  @CsvSource({
    "example.test=, lab.example.test",
    "example.test=, a.lab.example.test",
    "'', a.lab.example.test"
  })
  void aChildZoneAtTheSameServerIsFoundAndFollowed(String route, String name) {
    Zone lab = new Zone("lab.example.test").add(Records.of(name, Type.TXT, "old"));
    primary.load(lab);
    run(route + "dns://10.0.0.1");
    ask(Question.of(name, Type.TXT));
    assertThat(changes).contains(ZoneChange.whole(lab.apex()));
    publish(primary, lab.add(Records.of(name, Type.TXT, "new")));
    assertThat(changes).last().matches(change -> change.names().contains(DnsName.parse(name)));
  }
}
