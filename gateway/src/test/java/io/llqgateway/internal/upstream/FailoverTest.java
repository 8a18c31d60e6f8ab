package io.llqgateway.internal.upstream;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.ScriptedServer;
import io.llqgateway.internal.upstream.UpstreamStatus.State;
import java.util.ArrayList;
import java.util.List;
import java.util.random.RandomGenerator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

class FailoverTest extends RouterRig {
  private static final String A = "example.test=llq://10.0.0.1";
  private static final String B = "example.test=llq://10.0.0.2";

  private static final DnsRecord THIRD =
      Records.of("_ipp._tcp.example.test", Type.PTR, "third._ipp._tcp.example.test.");

  private final ScriptedServer a = server("10.0.0.1", 5352);
  private final ScriptedServer b = server("10.0.0.2", 5352);

  @Test
  void clientsSeeOnlyTheTrueDifferenceOnTheWayOutAndBack() {
    gateway.run(A, B);
    RecordingListener view = gateway.follow(PRINTERS);
    assertThat(b.opened()).isZero();

    zone.add(SECOND);
    stop("10.0.0.1", a);
    time.settle();
    assertThat(view.records()).containsExactly(FIRST, SECOND);
    assertThat(view.isLive()).isTrue();
    seconds(10);
    assertThat(gateway.states()).containsExactly(State.DOWN, State.UP);
    assertThat(gateway.gauge("up")).isEqualTo(1);

    restart("10.0.0.1", a);
    seconds(20);
    assertThat(a.subscribed()).containsExactly(PRINTERS);
    assertThat(b.subscribed()).isEmpty();
    assertThat(view.everRemoved()).isEmpty();
    assertThat(view.outages()).hasSize(1);
  }

  @Test
  void whenEveryServerIsGoneTheAnswersStandUntilAnyComesBack() {
    gateway.run(A, B);
    RecordingListener view = gateway.follow(PRINTERS);
    stop("10.0.0.1", a);
    stop("10.0.0.2", b);
    seconds(600);
    assertThat(view.isLive()).isFalse();
    assertThat(view.records()).containsExactly(FIRST);
    assertThat(a.opened() + b.opened()).isEqualTo(2);

    restart("10.0.0.2", b);
    assertThat(view.isLive()).isTrue();
  }

  @Test
  void oneFailingQuestionMovesAloneAndReturnsWithWhatChangedDuringItsProbation() {
    gateway.run(A, B);
    Question other = questions(1).get(0);
    gateway.follow(other);
    a.fail(question -> question.equals(PRINTERS) ? SourceOutage.Kind.REFUSED : null);
    RecordingListener view = gateway.follow(PRINTERS);
    seconds(100);
    assertThat(a.subscribed()).containsExactly(other);
    assertThat(b.subscribed()).containsExactly(PRINTERS);
    assertThat(view.outages()).isEmpty();

    a.mend();
    zone.add(SECOND).remove(FIRST);
    a.publish();
    time.advanceMillis(1999);
    assertThat(b.subscribed()).containsExactly(PRINTERS);
    time.advanceMillis(2);
    assertThat(b.subscribed()).isEmpty();
    assertThat(view.records()).containsExactly(SECOND);
  }

  @Test
  void aServerThatIsBehindDoesNotUndoChangesWhenItTakesOver() {
    RecordingListener view = returnToAServerThatMissedAChange();
    seconds(5);
    assertThat(view.records()).containsExactly(SECOND);

    a.mend();
    seconds(20);
    assertThat(view.records()).containsExactly(SECOND);
    assertThat(view.everRemoved()).containsExactly(FIRST);
    zone.add(FIRST);
    a.publish();
    assertThat(view.records()).containsExactlyInAnyOrder(FIRST, SECOND);
  }

  @Test
  void aServerThatIsBehindIsNotBelievedWhileItsAuditIsUnanswered() {
    RecordingListener view = returnToAServerThatMissedAChange();
    seconds(60);
    assertThat(view.records()).containsExactly(SECOND);
    assertThat(view.everRemoved()).containsExactly(FIRST);
  }

  @Test
  void aServerThatStillDisagreesTenSecondsAfterTheLastChangeIsBelieved() {
    RecordingListener view = returnToAServerThatMissedAChange();
    zone.add(THIRD).remove(SECOND);
    a.mend();
    seconds(7);
    assertThat(view.records()).containsExactly(SECOND);
    seconds(3);
    assertThat(view.records()).containsExactly(THIRD);
  }

  @Test
  void aServerThatWorksIsNotLeftForOneThatMissedAChange() {
    RecordingListener view = missAChangeOnProbation();
    a.hang();
    seconds(600);
    assertThat(b.subscribed()).containsExactly(PRINTERS);
    assertThat(view.isLive()).isTrue();
    assertThat(view.records()).containsExactly(SECOND);

    a.mend();
    seconds(1);
    assertThat(b.subscribed()).isEmpty();
    assertThat(view.everRemoved()).containsExactly(FIRST);
  }

  @Test
  void aServerThatIsBehindIsAuditedWhenItTakesOver() {
    RecordingListener view = missAChangeOnProbation();
    seconds(60);
    assertThat(b.subscribed()).isEmpty();
    assertThat(view.records()).containsExactly(SECOND);
    assertThat(view.everRemoved()).containsExactly(FIRST);
  }

  private RecordingListener returnToAServerThatMissedAChange() {
    RecordingListener view = missAChangeOnProbation();
    a.hang();
    seconds(2);
    b.fail(question -> SourceOutage.Kind.UNREACHABLE);
    time.settle();
    assertThat(view.isLive()).isFalse();
    return view;
  }

  private RecordingListener missAChangeOnProbation() {
    gateway.run(A, B);
    a.fail(question -> SourceOutage.Kind.REFUSED);
    RecordingListener view = gateway.follow(PRINTERS);
    seconds(100);
    a.mend();
    zone.add(SECOND).remove(FIRST);
    b.publish();
    return view;
  }

  @Test
  void aServerThatKeepsFallingDoesNotGetTheQuestionBack() {
    gateway.run(A, B);
    RecordingListener view = gateway.follow(PRINTERS);
    for (int i = 0; i < 30; i++) {
      a.fail(question -> SourceOutage.Kind.UNREACHABLE);
      seconds(3);
      a.mend();
      seconds(3);
    }
    assertThat(view.outages()).hasSize(1);
    assertThat(b.opened()).isEqualTo(1);
    seconds(70);
    assertThat(b.subscribed()).isEmpty();
  }

  @Test
  void aServerThatPassesItsCheckButHangsOnSubscriptionsIsPassedOver() {
    gateway.run(A, B);
    a.hang();
    RecordingListener view = gateway.follow(PRINTERS);
    time.advanceMillis(2999);
    assertThat(view.isLive()).isFalse();
    time.advanceMillis(2);
    assertThat(view.records()).containsExactly(FIRST);

    a.mend();
    time.settle();
    assertThat(b.subscribed()).isEmpty();
  }

  @Test
  void aServerWithWorkingSubscriptionsMayIgnoreTheCheck() {
    server("10.0.0.1", 5352, query -> null);
    gateway.run(A, B);
    gateway.follow(PRINTERS);
    seconds(300);
    assertThat(gateway.states()).containsExactly(State.UP, State.UP);
    assertThat(b.opened()).isZero();
  }

  @Test
  void aServerThatNeverAnswersTheCheckIsStillPreferredAndReturnedTo() {
    server("10.0.0.1", 5352, query -> null);
    gateway.run(A, B);
    seconds(60);
    RecordingListener view = gateway.follow(PRINTERS);
    assertThat(a.subscribed()).containsExactly(PRINTERS);
    stop("10.0.0.1", a);
    seconds(60);
    restart("10.0.0.1", a);
    seconds(60);
    assertThat(b.subscribed()).isEmpty();
    assertThat(view.outages()).hasSize(1);
    assertThat(gateway.states()).containsExactly(State.UP, State.UP);
  }

  @Test
  void aServerThatWasDeadFromTheStartDelaysNoQuestion() {
    net.setIsolated("10.0.0.1", true);
    a.hang();
    gateway.run(A, B);
    seconds(5);
    assertThat(gateway.follow(PRINTERS).records()).containsExactly(FIRST);
  }

  @Test
  void aRefusalOrServfailIsDownExceptForTheRoot() {
    server("10.0.0.1", 5352, query -> error(query, Rcode.REFUSED));
    server("10.0.0.2", 5352, query -> error(query, Rcode.SERVFAIL));
    gateway.run(A, B, "llq://10.0.0.1", "llq://10.0.0.2");
    assertThat(gateway.states()).containsExactly(State.DOWN, State.DOWN, State.UP, State.UP);
  }

  @Test
  void aHealthyServerGetsOneCheckAnIntervalAndNoProbe() {
    gateway.run(A);
    gateway.follow(PRINTERS);
    seconds(300);
    assertThat(requests)
        .hasSizeBetween(10, 14)
        .allMatch(each -> each.endsWith("example.test. SOA"));
  }

  @ParameterizedTest
  @EnumSource(names = {"UNSUPPORTED", "FULL", "STATIC"})
  void aServerThatDeclinesLlqsIsPolledMeanwhile(SourceOutage.Kind kind) {
    gateway.run(A);
    a.fail(question -> kind);
    RecordingListener view = gateway.follow(PRINTERS);
    zone.add(SECOND);
    seconds(6);
    assertThat(view.records()).containsExactly(FIRST, SECOND);
    assertThat(view.outages()).isEmpty();
    assertThat(gateway.gauge("polling")).isEqualTo(1);
    assertThat(gateway.router.status().get(0).detail()).contains(kind.name());

    a.mend();
    seconds(3);
    assertThat(gateway.gauge("polling")).isZero();
    assertThat(gateway.states()).containsExactly(State.UP);
  }

  @Test
  void aRealLlqSourceAtAPlainNameServerEndsInPolling() {
    gateway.realSources = kind -> true;
    gateway.run(A);
    RecordingListener view = gateway.follow(PRINTERS);
    zone.add(SECOND);
    seconds(6);
    assertThat(view.records()).containsExactly(FIRST, SECOND);
    assertThat(gateway.states()).containsExactly(State.POLLING);
  }

  @Test
  void failOverCrossesSchemes() {
    server("10.0.0.3", 53);
    gateway.run(A, "example.test=dns://10.0.0.3");
    RecordingListener view = gateway.follow(PRINTERS);
    stop("10.0.0.1", a);
    zone.add(SECOND);
    seconds(6);
    assertThat(view.records()).containsExactly(FIRST, SECOND);
    assertThat(view.everRemoved()).isEmpty();
  }

  @Test
  void aMassMoveIsPaced() {
    gateway.run(A, B);
    questions(1000).forEach(gateway::follow);
    stop("10.0.0.1", a);
    time.settle();
    assertThat(b.opened()).isEqualTo(100);
    seconds(1);
    assertThat(b.subscribed()).hasSize(1000);
  }

  @Test
  void aReloadKeepsUnchangedUpstreamsAndMovesTheRestWithoutALoss() {
    gateway.run(A);
    RecordingListener view = gateway.follow(PRINTERS);
    gateway.run(A, B, "_tcp.example.test=llq://10.0.0.1");
    assertThat(a.opened()).isEqualTo(1);

    b.hang();
    gateway.run(B);
    assertThat(a.subscribed()).containsExactly(PRINTERS);
    b.mend();
    time.settle();
    assertThat(a.openSources()).isZero();
    assertThat(view.outages()).isEmpty();
    assertThat(gateway.meters.get("llq.gateway.upstream.up").gauges()).hasSize(1);

    gateway.run();
    assertThat(view.outages())
        .extracting(SourceOutage::kind)
        .containsExactly(SourceOutage.Kind.REFUSED);
    assertThat(view.records()).containsExactly(FIRST);
    assertThat(b.openSources()).isZero();
  }

  @Test
  void closingLeavesNothingBehind() {
    gateway.run(A, B);
    gateway.follow(PRINTERS);
    stop("10.0.0.1", a);
    seconds(1);
    gateway.router.close();
    requests.clear();
    seconds(600);
    assertThat(requests).isEmpty();
    assertThat(a.openSources() + b.openSources() + gateway.host.openSockets()).isZero();
  }

  @Test
  void afterAnyRunOfFaultsAndReloadsEachQuestionRestsAtThePreferredServer() {
    gateway.run(A, B);
    List<Question> all = new ArrayList<>(questions(5));
    all.add(PRINTERS);
    RecordingListener printers = all.stream().map(gateway::follow).toList().get(5);
    RandomGenerator random = time.random();
    for (int round = 0; round < 100; round++) {
      for (int step = 0; step < 12; step++) {
        boolean first = random.nextBoolean();
        ScriptedServer server = first ? a : b;
        String address = first ? "10.0.0.1" : "10.0.0.2";
        SourceOutage.Kind kind = List.of(SourceOutage.Kind.values()).get(random.nextInt(6));
        switch (random.nextInt(6)) {
          case 0 -> stop(address, server);
          case 1 -> server.fail(question -> random.nextBoolean() ? kind : null);
          case 2 -> server.hang();
          case 3 -> gateway.run(first ? A : B);
          case 4 -> gateway.run(B, A);
          default -> restart(address, server);
        }
        time.advanceMillis(random.nextInt(6000));
      }
      zone.add(Records.ptr("_ipp._tcp.example.test", "p" + round + ".example.test"));
      gateway.run(A, B);
      restart("10.0.0.1", a);
      restart("10.0.0.2", b);
      seconds(150);
      assertThat(a.subscribed()).as("round %d", round).containsExactlyInAnyOrderElementsOf(all);
      assertThat(b.subscribed()).isEmpty();
      assertThat(gateway.gauge("polling")).isZero();
      assertThat(printers.isLive()).isTrue();
      assertThat(printers.records()).hasSize(round + 2);
      assertThat(printers.everRemoved()).isEmpty();
    }
  }
}
