package io.llqgateway.internal.source.push;

import static io.llqgateway.internal.testkit.PushBytes.REMOVE;
import static io.llqgateway.internal.testkit.PushBytes.REMOVE_ALL;
import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.testkit.PushBytes;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Recordings;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.Zone;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

class PushSourceTest extends PushSourceRig {
  private static final Question ANY = Question.of("a.test", Type.ANY);

  @Test
  void treatsChangesAsSetOperations() {
    zone.add(ONE);
    start(true);
    RecordingListener log = follow(A);
    push(TWO, TWO, ONE);
    push(THREE.withTtl(REMOVE), ONE.withTtl(REMOVE), ONE);
    push(ONE.withTtl(0));
    push(TWO.withTtl(0x80000000), THREE.withTtl(0xfffffffd), ONE.withTtl(REMOVE));
    assertThat(log.events()).containsExactly("=1", "-+2", "-+1", "-1+");
  }

  @Test
  void takesOnlyWhatAnswersTheQuestion() {
    start(true);
    RecordingListener log = follow(A);
    push(
        TEXT,
        Records.of("b.test", Type.A, "192.0.2.9"),
        new DnsRecord(A.name(), Type.A, DClass.CH, 1, new byte[4]));
    DnsRecord alias = Records.of("A.Test", Type.CNAME, "b.test.");
    DnsRecord noData = new DnsRecord(A.name(), Type.A, DClass.IN, 1, new byte[0]);
    push(alias, noData);
    assertThat(log.records()).containsExactlyInAnyOrder(alias, noData);
  }

  @ParameterizedTest
  @CsvSource({
    "1,1,'-1,2+'",
    "255,1,'-1,2,x+'",
    "0,255,'-1,2,x+'",
    "16,255,'-1,2,x+'",
    "16,1,-x+",
    "255,3,'=1,2,x'"
  })
  void understandsEveryCollectiveRemove(int type, int dnsClass, String last) {
    zone.add(ONE, TWO, TEXT);
    start(true);
    RecordingListener log = follow(ANY);
    time.advanceMillis(1500);
    push(new DnsRecord(A.name(), type, dnsClass, REMOVE_ALL, new byte[0]));
    assertThat(log.events()).endsWith(last);
  }

  @Test
  void givesOneChangeToEverySubscriptionThatItMatches() {
    start(true);
    RecordingListener any = follow(ANY);
    RecordingListener a = follow(A);
    time.advanceMillis(1500);
    push(ONE, TEXT);
    assertThat(a.events()).containsExactly("=", "-+1");
    assertThat(any.events()).containsExactly("=", "-+1,x");
  }

  @Test
  void waitsForAnInitialSetThatComesLateAndInPieces() {
    zone.add(ONE, TWO, THREE);
    origin.trickle(Duration.ofSeconds(1));
    start(true);
    RecordingListener log = follow(A);
    assertGrowsAfter(3000, () -> log.events().size());
    assertThat(log.events()).containsExactly("=1,2,3");
  }

  @Test
  void findsWhatVanishedWhileAwayWithoutFlicker() {
    zone.add(ONE, TWO);
    start(true);
    RecordingListener log = follow(A);
    origin.dropSessions();
    zone.remove(ONE).add(THREE);
    origin.trickle(Duration.ofMillis(900));
    time.advanceMillis(10_000);
    assertThat(log.events()).containsExactly("=1,2", "UNREACHABLE", "=2,3");
  }

  @Test
  void doesNotTrustAnEmptyOrdinaryAnswerAfterAReconnect() {
    zone.add(ONE);
    start(true);
    RecordingListener log = follow(A);
    origin.dropSessions();
    zone.remove(ONE);
    time.advanceMillis(1400);
    zone.add(ONE);
    origin.publish();
    time.settle();
    assertThat(log.events()).containsExactly("=1", "UNREACHABLE", "=1");
  }

  @ParameterizedTest
  @CsvSource({"true,true,1500", "false,true,200", "true,false,4000"})
  void settlesByTimeWhenQueriesGoUnanswered(boolean configured, boolean hasRecords, long millis) {
    if (hasRecords) {
      zone.add(ONE);
    }
    origin.script(message -> !PushBytes.isDso(message));
    start(configured);
    RecordingListener log = follow(A);
    assertGrowsAfter(millis, () -> log.events().size());
    assertThat(log.events()).containsExactly(hasRecords ? "=1" : "=");
  }

  @Test
  void anAuditRepairsWhatWasNeverPushed() {
    zone.add(ONE, TWO);
    start(true);
    RecordingListener log = follow(A);
    zone.remove(ONE).add(THREE);
    assertGrowsAfter(30_000, () -> log.events().size());
    time.advanceMillis(1500);
    assertThat(log.events()).containsExactly("=1,2", "-+3", "-1+");
    assertThat(activities).contains(SourceObserver.Activity.REPAIR);
  }

  @Test
  void aRepairNeverReportsTwoSpellingsOfOneRecord() {
    DnsRecord lower = Records.ptr("_ipp._tcp.test", "office._ipp._tcp.test");
    DnsRecord upper = Records.ptr("_ipp._tcp.test", "Office._ipp._tcp.test");
    DnsRecord other = Records.ptr("_ipp._tcp.test", "lab._ipp._tcp.test");
    zone.add(lower);
    start(true);
    RecordingListener log = follow(Question.of("_ipp._tcp.test", Type.PTR));
    zone.remove(lower).add(upper, other);
    log.watch.audit();
    time.advanceMillis(100);
    assertThat(log.records()).containsExactlyInAnyOrder(upper, other);
  }

  @Test
  void aStaleAnswerFromAnotherServerChangesNothingAndCostsOneSubscribe() {
    Zone stale = new Zone("test").add(ONE);
    stale.serve(server, 53);
    queries = DnsServer.plain(server.at(53).toSocketAddress());
    zone.add(ONE);
    start(true);
    RecordingListener log = follow(A);
    zone.remove(ONE).add(TWO);
    origin.publish();
    time.advance(Duration.ofMinutes(5));
    assertThat(log.events()).containsExactly("=1", "-1+2");
    assertThat(origin.received(0x40)).hasSize(2);
    assertThat(origin.received(0)).isEmpty();
    assertThat(stale.queries()).isGreaterThan(9);
  }

  @Test
  void anAuditThatAPushOvertakesIsDropped() {
    zone.add(ONE);
    start(true);
    RecordingListener log = follow(A);
    origin.script(
        message -> {
          if (!PushBytes.isDso(message)) {
            origin.send(PushBytes.push(List.of(TWO)));
          }
          return false;
        });
    time.advanceMillis(40_000);
    assertThat(log.events()).containsExactly("=1", "-+2");
    assertThat(origin.received(0x40)).hasSize(1);
  }

  @Test
  void anAuditThatGetsNoAnswerStaysOpenUntilANewSubscriptionHasSettled() {
    zone.add(ONE);
    start(false);
    RecordingListener log = follow(A);
    log.watch.audit();
    time.settle();
    assertThat(log.watch.isAuditing()).isFalse();
    assertThat(origin.received(0x40)).hasSize(1);

    zone.remove(ONE).failWith(Rcode.SERVFAIL);
    log.watch.audit();
    time.advanceMillis(1000);
    assertThat(log.watch.isAuditing()).isTrue();
    time.advanceMillis(500);
    assertThat(log.watch.isAuditing()).isFalse();
    assertThat(log.events()).containsExactly("=1", "-1+");
  }

  @Test
  void aFailingAuditRemovesNothing() {
    zone.add(ONE);
    start(true);
    RecordingListener log = follow(A);
    zone.failWith(Rcode.SERVFAIL);
    time.advanceMillis(100_000);
    assertThat(log.events()).containsExactly("=1");
    assertThat(origin.received(0x40)).hasSize(1);
  }

  @Test
  void aDiscoveredServerIsAuditedOnlyOnRequestAndNeverByReconfirm() {
    zone.add(ONE);
    start(false);
    RecordingListener log = follow(A);
    zone.remove(ONE);
    time.advance(Duration.ofMinutes(30));
    assertThat(zone.queries()).isOne();
    log.watch.audit();
    time.advanceMillis(1500);
    assertThat(log.events()).containsExactly("=1", "-1+");
    assertThat(origin.received(0x43)).isEmpty();
  }

  @Test
  void givesUpAQuestionWhoseRecordsNeverEnd() {
    start(false);
    RecordingListener log = follow(A);
    for (int i = 0; i < 300; i++) {
      push(
          new DnsRecord(
              A.name(), Type.A, DClass.IN, 1, ByteBuffer.allocate(16_000).putInt(i).array()));
    }
    assertThat(log.events()).endsWith("FULL");
    assertThat(origin.subscriptions()).isZero();
  }

  @Test
  void pacesAFullSessionAndReportsWhatDoesNotFit() {
    start(true);
    List<byte[]> held = new ArrayList<>();
    origin.script(message -> PushBytes.primary(message) == 0x40 && held.add(message));
    List<RecordingListener> logs =
        IntStream.rangeClosed(0, PushSource.MAX_SUBSCRIPTIONS)
            .mapToObj(i -> open(Question.of(i + ".test", Type.A)))
            .toList();
    time.settle();
    assertThat(held).hasSize(1024);
    behave();
    held.forEach(message -> origin.send(PushBytes.message(PushBytes.u16(message, 0), 0xb000, "")));
    time.settle();
    assertThat(logs.stream().filter(log -> log.events().equals(List.of("="))).count())
        .isEqualTo(60_000);
    logs.get(0).watch.close();
    time.settle();
    assertThat(logs.get(60_000).events()).containsExactly("FULL", "=");
  }

  @ParameterizedTest
  @CsvSource({
    "both-real/client2200-server2600,2",
    "both-real/client2019-server2019,2",
    "server2600/browse,1",
    "server2600/resolve,6",
    "server2600/any,3",
    "server2600/mixed-case,1",
    "server2600/large-set,40",
    "server2600/outside-zone,0",
    "server2019/browse,1",
    "client2200/push-forms,2"
  })
  void followsRecordedServers(String scenario, int recordsAtTheEnd) {
    start(true);
    answer(0x40, 0xb000, "");
    List<RecordingListener> logs = new ArrayList<>();
    for (Recordings.Step step : Recordings.scenario(Recordings.PUSH, scenario)) {
      if (PushBytes.primary(step.bytes()) == 0x40) {
        logs.add(follow(PushBytes.questionIn(step.bytes())));
      } else if (PushBytes.primary(step.bytes()) == 0x41) {
        send(step.bytes());
      }
    }
    time.advanceMillis(2000);
    assertThat(logs).allMatch(log -> log.events().get(0).startsWith("="));
    assertThat(logs.stream().mapToInt(log -> log.records().size()).sum())
        .isEqualTo(recordsAtTheEnd);
    assertThat(origin.closeReasons()).isEmpty();
  }

  @Test
  void waitsAsLongAsApplesFullServerSays() {
    start(true);
    String refusal =
        Recordings.scenario(Recordings.PUSH, "server2600/sixteenth-session").get(1).hex();
    answer(0x40, Integer.parseInt(refusal.substring(4, 8), 16), refusal.substring(24));
    follow(A);
    assertGrowsAfter(300_000, () -> origin.received(0x40).size());
  }
}
