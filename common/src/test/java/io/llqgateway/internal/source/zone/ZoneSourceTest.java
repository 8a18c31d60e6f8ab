package io.llqgateway.internal.source.zone;

import static io.llqgateway.internal.source.zone.ZoneRig.POLL_MILLIS;
import static io.llqgateway.internal.source.zone.ZoneRig.question;
import static io.llqgateway.internal.source.zone.ZoneRig.txt;
import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.TsigKey;
import io.llqgateway.internal.exchange.TsigKeyTest;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.testkit.AuthoritativeServer;
import io.llqgateway.internal.testkit.AuthoritativeServer.Transfers;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.VirtualTime;
import io.llqgateway.internal.testkit.Zone;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

class ZoneSourceTest {
  private static final DnsRecord ONE = txt("a", "one");
  private static final DnsRecord TWO = txt("a", "two");

  private final ZoneRig rig = new ZoneRig(1, null);
  private final Zone zone = rig.zone;
  private final VirtualTime time = rig.time;

  @BeforeEach
  void load() {
    rig.server.load(zone.add(ONE));
  }

  @Test
  void oneSoaQueryServesEachZoneWhileItHasQuestions() {
    rig.server.load(new Zone("child.z.test"));
    IntStream.range(0, 20).forEach(i -> rig.follow("q" + i));
    Watch inChild = rig.source.open(question("a.child"), new RecordingListener());
    time.settle();
    rig.asked.clear();
    time.advanceMillis(POLL_MILLIS - 1);
    assertThat(rig.asked).isEmpty();
    time.advanceMillis(1);
    inChild.close();
    time.advanceMillis(POLL_MILLIS);
    rig.source.close();
    time.advanceMillis(1_000_000);
    Question parent = Question.of("z.test", Type.SOA);
    assertThat(rig.asked).containsExactly(parent, Question.of("child.z.test", Type.SOA), parent);
    assertThat(rig.host.openSockets()).as("the NOTIFY port alone").isOne();
  }

  @Test
  void aNotifyAsksOnlyTheChangedQuestion() {
    RecordingListener follower = rig.follow("A");
    IntStream.range(0, 100).forEach(i -> rig.follow("q" + i + ".a"));
    rig.publish(zone.add(TWO));
    rig.publish(zone.remove(ONE));
    assertThat(follower.records()).containsExactly(TWO);
    assertThat(rig.asked)
        .containsExactly(
            Question.of("z.test", Type.SOA), Question.of("z.test", Type.IXFR), question("a"));
  }

  @Test
  void aNewTtlIsPassedOn() {
    RecordingListener follower = rig.follow("a");
    rig.publish(zone.add(ONE.withTtl(7)));
    assertThat(follower.records()).extracting(DnsRecord::ttl).containsExactly(7);
  }

  @ParameterizedTest
  @EnumSource(Transfers.class)
  void aChangeArrivesWhateverBecomesOfTheTransfer(Transfers transfers) {
    rig.server.setTransfers(transfers);
    RecordingListener follower = rig.follow("a");
    rig.publish(zone.add(TWO));
    time.advance(ZoneTransfer.TIME_LIMIT);
    assertThat(follower.records()).containsExactly(ONE, TWO);
    assertThat(rig.host.openSockets()).isOne();
  }

  @Test
  void transfersRestForAMinuteAfterTwoFailures() {
    rig.server.setTransfers(Transfers.REFUSED);
    RecordingListener follower = rig.follow("a");
    rig.publish(zone.add(TWO));
    rig.publish(zone.remove(TWO));
    time.advanceMillis(59_000);
    rig.publish(zone.remove(ONE));
    assertThat(rig.asked(Type.IXFR)).isEmpty();
    assertThat(follower.records()).isEmpty();
    time.advanceMillis(1000);
    rig.publish(zone.add(ONE));
    assertThat(rig.asked(Type.IXFR)).hasSize(1);
  }

  @Test
  void anOversizedTransferIsGivenUpForPacedQueries() {
    IntStream.range(0, 1000).forEach(i -> rig.follow("q" + i));
    DnsName big = DnsName.parse("big.z.test");
    for (int i = 0; i < ZoneTransfer.MAX_BYTES / 16_000 + 1; i++) {
      zone.add(new DnsRecord(big, Type.NULL, DClass.IN, 60, new byte[16_000 + i]));
    }
    rig.publish(zone);
    assertThat(rig.asked(Type.TXT)).hasSizeBetween(200, 300);
    time.advanceMillis(200);
    assertThat(rig.asked(Type.TXT)).hasSize(1000);
  }

  @ParameterizedTest
  @CsvSource({"-1, 3", "2147483647, -2147483647"})
  void serialsMayWrap(int before, int after) {
    zone.setSerial(before);
    rig.server.load(zone);
    RecordingListener follower = rig.follow("a");
    rig.follow("other");
    zone.add(TWO).setSerial(after);
    rig.publish(zone);
    assertThat(follower.records()).containsExactly(ONE, TWO);
    assertThat(rig.asked(Type.TXT)).hasSize(1);
  }

  @ParameterizedTest
  @CsvSource({"a, 120, 120", "a, 0, 5", "a, 86400, 120", "absent, 120, 60"})
  void theTtlFindsAChangeThatLeftTheSerialAlone(String name, int ttl, int seconds) {
    int serial = zone.add(ONE.withTtl(ttl)).serial();
    RecordingListener follower = rig.follow(name);
    zone.add(txt(name, "two")).setSerial(serial);
    time.advanceMillis(seconds * 1000L - 1);
    assertThat(follower.records()).doesNotContain(txt(name, "two"));
    // The answer waits for one more check of the zone, and checks are 5 ms apart.
    time.advanceMillis(1 + 10);
    assertThat(follower.records()).contains(txt(name, "two"));
  }

  @ParameterizedTest
  @CsvSource({
    "SERVFAIL, UNREACHABLE",
    "REFUSED, REFUSED",
    "lame, REFUSED",
    "referral, REFUSED",
    "silence, UNREACHABLE"
  })
  void aFailureIsAnOutageAndNeverEmpty(String fault, SourceOutage.Kind kind) {
    RecordingListener follower = rig.follow("a");
    List<DnsRecord> none = List.of();
    List<DnsRecord> servers = List.of(Records.of("z.test", Type.NS, "ns.invalid."));
    rig.server.setFault(
        reply ->
            switch (fault) {
              case "silence" -> null;
              case "lame" -> AuthoritativeServer.reply(reply, Rcode.NXDOMAIN, none, none);
              case "referral" -> AuthoritativeServer.reply(reply, Header.AA, none, servers);
              default -> AuthoritativeServer.reply(reply, Rcode.value(fault), none, none);
            });
    RecordingListener newcomer = rig.follow("b");
    time.advanceMillis(600_000);
    assertThat(List.of(follower.outage(), newcomer.outage())).containsOnly(kind);

    int serial = zone.serial();
    zone.add(TWO).setSerial(serial);
    rig.server.setFault(reply -> reply);
    time.advanceMillis(2 * POLL_MILLIS);
    assertThat(List.of(follower, newcomer)).allMatch(RecordingListener::isLive);
    assertThat(follower.records()).containsExactly(ONE, TWO);
    assertThat(follower.everRemoved()).isEmpty();
  }

  @Test
  void aFloodOfNotifiesIsMerged() {
    rig.follow("a");
    rig.asked.clear();
    for (int i = 0; i < 10_000; i++) {
      rig.source.checkNow(DnsName.parse("deep.in.z.test"));
      time.advanceMillis(1);
    }
    assertThat(rig.asked).hasSizeBetween(20, 30);
  }

  @Test
  void aChangeDuringATransferIsNotLeftToTheNextPoll() {
    RecordingListener follower = rig.follow("b");
    rig.net.setStreamDelay(() -> TimeUnit.MILLISECONDS.toNanos(20));
    rig.publish(zone.add(TWO));
    assertThat(rig.asked(Type.IXFR)).hasSize(1);
    rig.publish(zone.add(txt("b", "late")));
    time.advanceMillis(100);
    assertThat(follower.records()).containsExactly(txt("b", "late"));
  }

  @Test
  void aSlowFirstAnswerDoesNotHideAChange() {
    rig.net.setWeather(
        (from, to, bytes) ->
            Zone.parse(bytes).answers().contains(ONE) ? List.of(100_000_000L) : VirtualNet.AT_ONCE);
    RecordingListener follower = rig.follow("a");
    rig.publish(zone.remove(ONE).add(TWO));
    time.advanceMillis(100);
    assertThat(follower.records()).containsExactly(TWO);
  }

  @Test
  void anEmptyNonTerminalShadowsAWildcardUntilItVanishes() {
    RecordingListener follower = rig.follow("x.y");
    rig.publish(zone.add(txt("*", "wild")));
    assertThat(follower.records()).containsExactly(txt("x.y", "wild"));
    rig.publish(zone.add(txt("far.off.y", "sibling")));
    assertThat(follower.records()).isEmpty();
    rig.publish(zone.remove(txt("far.off.y", "sibling")));
    assertThat(follower.records()).containsExactly(txt("x.y", "wild"));
  }

  @Test
  void aWildcardAtTheApexDoesNotMakeEveryChangeAskEverything() {
    rig.server.load(zone.add(txt("*", "wild"), txt("q0._tcp", "stays")));
    IntStream.range(0, 50).forEach(i -> rig.follow("q" + i + "._tcp"));
    rig.publish(zone.add(txt("q1._tcp", "first")));
    rig.publish(zone.add(txt("q2._tcp", "second")));
    assertThat(rig.asked(Type.TXT)).containsExactly(question("q2._tcp"));
  }

  @Test
  void aDnameCoversWhatLiesUnderIt() {
    RecordingListener follower = rig.follow("x.d");
    rig.publish(zone.add(Records.of("d.z.test", Type.DNAME, "other.test.")));
    assertThat(follower.records())
        .containsExactly(Records.of("x.d.z.test", Type.CNAME, "x.other.test."));
  }

  @Test
  void aQuestionMovesToAChildZoneAndBack() {
    DnsRecord cut = Records.of("c.z.test", Type.NS, "ns.invalid.");
    Zone child = new Zone("c.z.test");
    RecordingListener follower = rig.follow("a.c");
    rig.server.load(child);
    rig.publish(zone.add(cut));
    rig.publish(child.add(txt("a.c", "child")));
    assertThat(follower.records()).containsExactly(txt("a.c", "child"));

    rig.server.unload(child);
    time.advanceMillis(POLL_MILLIS);
    assertThat(follower.outage()).isEqualTo(SourceOutage.Kind.REFUSED);
    rig.publish(zone.remove(cut).add(txt("a.c", "parent")));
    time.advanceMillis(POLL_MILLIS);
    assertThat(follower.records()).containsExactly(txt("a.c", "parent"));
  }

  @Test
  void aServerWithoutSoaRecordsIsPolled() {
    rig.server.setFault(r -> AuthoritativeServer.reply(r, Header.AA, r.answers(), List.of()));
    RecordingListener follower = rig.follow("a");
    zone.add(TWO);
    time.advanceMillis(POLL_MILLIS);
    assertThat(follower.records()).containsExactly(ONE, TWO);
  }

  @Test
  void anUnsignedTransferIsNotBelievedWhenThereIsAKey() {
    ZoneRig keyed = new ZoneRig(1, TsigKey.parse(TsigKeyTest.FILE));
    keyed.follow("a");
    keyed.follow("other");
    keyed.publish(keyed.zone.add(ONE));
    assertThat(keyed.asked(Type.TXT)).containsExactly(question("a"), question("other"));
  }

  @Test
  void anyIsUnsupported() {
    assertThat(rig.follow(Question.of("a.z.test", Type.ANY)).outage())
        .isEqualTo(SourceOutage.Kind.UNSUPPORTED);
    assertThat(rig.asked).isEmpty();
  }
}
