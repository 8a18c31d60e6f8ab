package io.llqgateway.internal.source.zone;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.source.FollowMethod;
import io.llqgateway.internal.source.ZoneChange;
import io.llqgateway.internal.testkit.AuthoritativeServer;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.Zone;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** Whatever answers a question is followed, however it treats SOA queries. */
class ServersWithoutSerialTest {
  private static final DnsRecord ONE = ZoneRig.txt("a", "one");
  private static final DnsRecord TWO = ZoneRig.txt("a", "two");
  private static final List<DnsRecord> NONE = List.of();

  private final ZoneRig rig = new ZoneRig(1, null);
  private final Zone zone = rig.zone.add(ONE.withTtl(3600));

  private void answerSoaQueries(String how) {
    rig.server.setFault(
        reply ->
            reply.questions().get(0).type() != Type.SOA
                ? reply
                : switch (how) {
                  case "silence" -> null;
                  case "empty" -> AuthoritativeServer.reply(reply, Header.RA, NONE, NONE);
                  case "upwards" ->
                      AuthoritativeServer.reply(
                          reply, 0, NONE, List.of(Records.of(".", Type.NS, "ns.invalid.")));
                  default -> AuthoritativeServer.reply(reply, Rcode.value(how), NONE, NONE);
                });
  }

  @ParameterizedTest
  @ValueSource(strings = {"empty", "upwards", "silence", "SERVFAIL", "REFUSED", "NOTIMP"})
  void aFailedSoaQueryVetoesNoAnswer(String how) {
    answerSoaQueries(how);
    RecordingListener listener = rig.follow("a");
    rig.time.advanceMillis(30_000);
    zone.add(TWO);
    rig.time.advanceMillis(ZoneRig.POLL_MILLIS);
    assertThat(listener.records()).containsExactly(ONE, TWO);
    assertThat(listener.isLive()).isTrue();
    assertThat(rig.source.method(zone.apex())).isEqualTo(FollowMethod.POLLING);
  }

  @ParameterizedTest
  @ValueSource(strings = {"empty", "silence", "SERVFAIL"})
  void aZoneIsPolledWhileItsSoaQueryFails(String how) {
    RecordingListener listener = rig.follow("a");
    answerSoaQueries(how);
    zone.add(TWO);
    rig.time.advanceMillis(30_000);
    assertThat(listener.records()).containsExactly(ONE, TWO);
    rig.server.setFault(reply -> reply);
    rig.time.advanceMillis(60_000);
    assertThat(rig.source.method(zone.apex())).isEqualTo(FollowMethod.SERIAL);
  }

  @ParameterizedTest
  @CsvSource({"0, true", "0, false", "2, true", "2, false", "5, true", "5, false"})
  void aZoneWhoseSoaShowsOnlyInDenialsIsPolled(int rcode, boolean hasCachedAnswers) {
    Question apex = Question.of(zone.apex(), Type.SOA);
    rig.server.setFault(
        reply ->
            reply.questions().contains(apex)
                ? AuthoritativeServer.reply(reply, Header.AA | rcode, NONE, NONE)
                : reply);
    if (hasCachedAnswers) {
      rig.source.followZone(zone.apex(), change -> {});
    }
    RecordingListener listener = rig.follow("a");
    rig.time.advanceMillis(30_000);
    int outages = listener.outages().size();
    zone.add(TWO);
    rig.time.advanceMillis(ZoneRig.POLL_MILLIS);
    assertThat(listener.records()).containsExactly(ONE, TWO);
    rig.time.advanceMillis(600_000);
    assertThat(listener.outages()).hasSize(outages);
    assertThat(rig.source.method(zone.apex())).isEqualTo(FollowMethod.POLLING);
  }

  @ParameterizedTest
  @ValueSource(ints = {Header.RA, Rcode.REFUSED})
  void aQuestionWithoutAuthorityIsPolledThoughItsSoaHasIt(int withoutRd) {
    rig.server.setFault(
        reply ->
            reply.questions().get(0).type() == Type.SOA
                ? reply
                : AuthoritativeServer.reply(
                    reply, reply.has(Header.RD) ? Header.RA : withoutRd, reply.answers(), NONE));
    RecordingListener listener = rig.follow("a");
    rig.time.advanceMillis(60_000);
    zone.add(TWO);
    rig.time.advanceMillis(ZoneRig.POLL_MILLIS);
    assertThat(listener.events()).containsExactly("=one", "-+two");
  }

  @Test
  void cachedAnswersAreDroppedOnceTheSerialIsFoundToStandStill() {
    rig.follow("a");
    List<ZoneChange> changes = new ArrayList<>();
    rig.source.followZone(zone.apex(), changes::add);
    int serial = zone.serial();
    zone.add(TWO).setSerial(serial);
    rig.time.advance(RecentChanges.MAX_LAG.plusMinutes(1));
    assertThat(changes).containsExactly(ZoneChange.whole(zone.apex()));
  }

  @Test
  void aResolverIsPolledAsACacheAndItsFallingTtlsAreNoChange() {
    rig.server.setFault(
        reply ->
            AuthoritativeServer.reply(
                reply,
                reply.has(Header.RD) ? Header.RA : Rcode.REFUSED,
                reply.answers().stream()
                    .map(record -> record.withTtl(3600 - (int) rig.time.elapsed().toSeconds()))
                    .toList(),
                NONE));
    RecordingListener listener = rig.follow("a");
    rig.time.advanceMillis(60_000);
    zone.add(TWO);
    rig.time.advanceMillis(ZoneRig.POLL_MILLIS);
    assertThat(listener.events()).containsExactly("=one", "-+two");
    assertThat(rig.source.method(zone.apex())).isEqualTo(FollowMethod.POLLING_A_CACHE);
  }

  @ParameterizedTest
  @ValueSource(ints = {Type.CNAME, Type.A})
  void anAliasThatLoopsIsAnAnswer(int type) {
    DnsRecord alias = Records.of("x.z.test", Type.CNAME, "y.z.test.");
    zone.add(alias);
    rig.server.setFault(
        reply -> {
          Question asked = reply.questions().get(0);
          return asked.name().equals(alias.name()) && asked.type() != Type.CNAME
              ? AuthoritativeServer.reply(reply, Rcode.SERVFAIL, NONE, NONE)
              : reply;
        });
    assertThat(rig.follow(Question.of(alias.name(), type)).events()).containsExactly("=y.z.test.");
    assertThat(rig.source.method(zone.apex())).isEqualTo(FollowMethod.SERIAL);
  }

  @Test
  void aSerialThatIsTheTimeOfDayCostsAboutOneQueryForEachPoll() {
    rig.server.setTransfers(AuthoritativeServer.Transfers.REFUSED);
    RecordingListener listener = rig.follow("a");
    for (int second = 1; second <= 300; second++) {
      switch (second) {
        case 100 -> zone.add(TWO);
        case 106 -> zone.remove(TWO);
        case 112 -> assertThat(listener.events()).containsExactly("=one", "-+two", "-two+");
        default -> {}
      }
      zone.setSerial(1000 + second);
      rig.time.advanceMillis(1000);
    }
    assertThat(rig.asked(Type.TXT)).hasSizeBetween(60, 70);
    assertThat(rig.asked(Type.IXFR)).hasSizeLessThanOrEqualTo(7);
  }

  @Test
  void aSerialThatStandsStillWhileTheDataChangesLeadsToPolling() {
    RecordingListener listener = rig.follow("a");
    int serial = zone.serial();
    rig.time.advance(RecentChanges.MAX_LAG);
    zone.add(TWO.withTtl(3600)).setSerial(serial);
    rig.time.advanceMillis(299_999);
    assertThat(listener.records()).containsExactly(ONE);
    rig.time.advanceMillis(60_000);
    assertThat(listener.records()).containsExactly(ONE, TWO);
    assertThat(rig.source.method(zone.apex())).isEqualTo(FollowMethod.POLLING);
    zone.remove(TWO).setSerial(serial);
    rig.time.advanceMillis(ZoneRig.POLL_MILLIS);
    assertThat(listener.records()).containsExactly(ONE);
  }

  @Test
  void theMethodSaysWhetherTheLastChangeCameByNotifyAndIxfr() {
    rig.server.load(zone);
    rig.follow("a");
    assertThat(rig.source.method(zone.apex())).isEqualTo(FollowMethod.SERIAL);
    rig.publish(zone.add(TWO));
    assertThat(rig.source.method(zone.apex())).isEqualTo(FollowMethod.NOTIFY_AND_IXFR);
    rig.server.setTransfers(AuthoritativeServer.Transfers.REFUSED);
    rig.publish(zone.remove(TWO));
    assertThat(rig.source.method(zone.apex())).isEqualTo(FollowMethod.SERIAL);
  }
}
