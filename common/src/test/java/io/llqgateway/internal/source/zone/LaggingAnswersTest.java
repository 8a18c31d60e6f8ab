package io.llqgateway.internal.source.zone;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.source.FollowMethod;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.source.ZoneVersion;
import io.llqgateway.internal.source.poll.QueryQueue;
import io.llqgateway.internal.testkit.AuthoritativeServer;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.VirtualTime;
import io.llqgateway.internal.testkit.Zone;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BooleanSupplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** A cache or a replica behind the server's address answers with older data than the serial. */
class LaggingAnswersTest {
  private static final DnsRecord ONE = ZoneRig.txt("a", "one");
  private static final DnsRecord TWO = ZoneRig.txt("a", "two");
  private static final Question A = ZoneRig.question("a");

  private final ZoneRig rig = new ZoneRig(1, null);
  private final Zone zone = rig.zone;
  private final VirtualTime time = rig.time;
  private final Map<Question, DnsMessage> lastReplies = new HashMap<>();
  private BooleanSupplier lagging = () -> false;

  /** While it lags, the server repeats its last reply from before, but for SOA queries. */
  @BeforeEach
  void cacheReplies() {
    rig.server.setFault(
        reply -> {
          Question question = reply.questions().get(0);
          if (question.type() != Type.SOA
              && lastReplies.containsKey(question)
              && lagging.getAsBoolean()) {
            return lastReplies.get(question).withId(reply.id());
          }
          lastReplies.putIfAbsent(question, reply);
          return reply;
        });
  }

  private RecordingListener followSettled(String name) {
    rig.server.load(zone);
    RecordingListener listener = rig.follow(name);
    time.advance(RecentChanges.MAX_LAG.plusSeconds(1));
    return listener;
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 66, 110})
  void withoutTransfersAChangeArrivesWithinSevenSecondsOfBeingServed(int lagSeconds) {
    rig.server.setTransfers(AuthoritativeServer.Transfers.WHOLE);
    zone.add(ONE.withTtl(3600));
    RecordingListener listener = followSettled("a");
    lagging = () -> true;
    rig.publish(zone.add(TWO.withTtl(3600)));
    time.advanceMillis(lagSeconds * 1000L);
    assertThat(listener.records()).containsExactly(ONE);
    lagging = () -> false;
    time.advanceMillis(7_010);
    assertThat(listener.records()).containsExactly(ONE, TWO);
  }

  @Test
  void aHundredThousandQuestionsCostABoundedRateHoweverOftenTheSerialChanges() {
    rig.server.setFault(reply -> reply);
    rig.server.setTransfers(AuthoritativeServer.Transfers.REFUSED);
    IntStream.range(0, 100_000).forEach(i -> rig.follow("q" + i));
    RecordingListener last = rig.follow("a");
    zone.add(ONE);
    for (int second = 0; second < 21; second++) {
      rig.publish(zone.add(ZoneRig.txt("busy", "v" + second)));
      time.advanceMillis(950);
      assertThat(rig.asked).hasSizeLessThan(QueryQueue.CONFIGURED_PER_SECOND + 100);
    }
    assertThat(last.records()).containsExactly(ONE);
  }

  @Test
  void askingAgainIsPacedAndEndsAfterTwoMinutes() {
    rig.server.setTransfers(AuthoritativeServer.Transfers.REFUSED);
    IntStream.range(0, 1000).forEach(i -> zone.add(ZoneRig.txt("q" + i, "x").withTtl(3600)));
    IntStream.range(0, 1000).forEach(i -> rig.follow("q" + i));
    time.advance(RecentChanges.MAX_LAG.plusSeconds(1));
    rig.publish(zone.add(ONE));
    assertThat(rig.asked(Type.TXT)).hasSizeLessThanOrEqualTo(300);
    time.advanceMillis(135_000);
    assertThat(rig.asked(Type.TXT)).hasSizeBetween(19_000, 22_000);
    rig.asked.clear();
    time.advanceMillis(200_000);
    assertThat(rig.asked(Type.TXT)).isEmpty();
  }

  @ParameterizedTest
  @CsvSource({"true, true", "true, false", "false, true"})
  void aChangeThatATransferNamesIsDeliveredAndNeverUndone(boolean removes, boolean adds) {
    zone.add(ONE);
    RecordingListener listener = followSettled("a");
    lagging = () -> true;
    rig.publish(zone.remove(removes ? ONE : TWO).add(adds ? TWO : ZoneRig.txt("b", "other")));
    List<DnsRecord> truth = rig.server.truth(A);
    assertThat(listener.records()).containsExactlyInAnyOrderElementsOf(truth);
    time.advanceMillis(1_800_000);
    lagging = () -> false;
    time.advanceMillis(15_000);
    assertThat(listener.records()).containsExactlyInAnyOrderElementsOf(truth);
    assertThat(listener.events()).hasSize(2);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void anOverruledAnswerStaysOldWhenTheTransferIsForgotten(boolean byAnOutage) {
    zone.add(ONE);
    RecordingListener listener = followSettled("a");
    lagging = () -> true;
    rig.publish(zone.add(TWO));
    time.advanceMillis(2000);
    if (byAnOutage) {
      rig.server.stop();
      time.advanceMillis(20_000);
      rig.server.start();
    } else {
      rig.server.load(zone.add(ZoneRig.txt("b", "reloaded")));
    }
    time.advanceMillis(30_000);
    DnsRecord three = ZoneRig.txt("a", "three");
    rig.publish(zone.add(three));
    time.advanceMillis(30_000);
    assertThat(listener.records()).containsExactlyInAnyOrder(ONE, TWO, three);
    assertThat(listener.everRemoved()).isEmpty();
  }

  @Test
  void anAnswerThatContradictsATransferWhileTheSerialIsBehindStaysOldWhenThatIsForgotten() {
    zone.add(ONE).setSerial(100);
    RecordingListener listener = followSettled("a");
    rig.publish(zone.add(TWO));
    rig.publish(zone.add(ZoneRig.txt("b", "raises the serial")));
    time.advanceMillis(1000);
    zone.setSerial(50);
    rig.server.load(zone);
    rig.source.checkNow(zone.apex());
    time.advanceMillis(1000);
    lagging = () -> true;
    listener.watch.audit();
    time.advanceMillis(1000);

    zone.setSerial(200);
    rig.server.load(zone);
    time.advanceMillis(30_000);

    assertThat(listener.records()).containsExactlyInAnyOrder(ONE, TWO);
    assertThat(listener.everRemoved()).isEmpty();
  }

  @Test
  void aSerialThatIsBehindDoesNotEndTheMemoryOfAForgottenTransfer() {
    RecordingListener listener = followSettled("a");
    lagging = () -> true;
    rig.publish(zone.add(ONE));
    time.advanceMillis(2000);
    rig.server.load(zone.add(ZoneRig.txt("b", "reloaded")));
    time.advanceMillis(10_000);
    rig.publish(zone.add(TWO));
    Zone replica = new Zone("z.test");
    replica.replace(List.of(), zone.serial() - 2);

    rig.server.setFault(replica::answer);
    time.advanceMillis(9000);
    cacheReplies();
    time.advanceMillis(30_000);

    assertThat(listener.records()).containsExactlyInAnyOrder(ONE, TWO);
    assertThat(listener.everRemoved()).isEmpty();
  }

  @Test
  void anAnswerThatAChangeOvertookHoldsBackNoOtherAtAServerThatDoesNotLag() {
    RecordingListener listener = followSettled("a");
    rig.net.setWeather(
        (from, to, bytes) ->
            Zone.parse(bytes).questions().contains(A) ? List.of(100_000_000L) : VirtualNet.AT_ONCE);
    listener.watch.audit();
    time.advanceMillis(120);
    rig.publish(zone.add(ONE));
    time.advanceMillis(80);
    assertThat(listener.records()).containsExactly(ONE);

    rig.server.setTransfers(AuthoritativeServer.Transfers.WHOLE);
    rig.publish(zone.remove(ONE).add(TWO));
    time.advanceMillis(5000);

    assertThat(listener.records()).containsExactly(TWO);
  }

  @Test
  void anAnswerWhoseQueryLeftBeforeAForgottenTransferDoesNotUndoIt() {
    RecordingListener listener = followSettled("a");
    rig.net.setStreamDelay(() -> 20_000_000L);
    rig.net.setWeather(
        (from, to, bytes) ->
            Zone.parse(bytes).isResponse() && Zone.parse(bytes).questions().contains(A)
                ? List.of(400_000_000L)
                : VirtualNet.AT_ONCE);
    listener.watch.audit();
    time.advanceMillis(10);
    rig.publish(zone.add(ONE));
    time.advanceMillis(345);
    rig.publish(zone.remove(ONE).add(TWO));
    time.advanceMillis(100);
    assertThat(listener.records()).containsExactly(TWO);

    rig.server.setTransfers(AuthoritativeServer.Transfers.WHOLE);
    rig.publish(zone.add(ZoneRig.txt("b", "other")));
    time.advanceMillis(5000);

    assertThat(listener.events()).containsExactly("=", "-+two");
  }

  @Test
  void anAnswerThatWasAheadOfTheSerialIsBelievedAfterAnOutage() {
    RecordingListener listener = followSettled("a");
    rig.publish(zone.add(ONE));
    rig.server.setFault(reply -> isSoaQuery(reply) ? null : reply);
    rig.server.load(zone.remove(ONE).add(TWO));
    listener.watch.audit();
    time.advanceMillis(1000);
    rig.server.stop();
    time.advanceMillis(15_000);

    rig.server.setFault(reply -> reply);
    rig.server.start();
    time.advanceMillis(10_000);

    assertThat(listener.records()).containsExactly(TWO);
  }

  @Test
  void aTransferThatIsAppliedWhileAnotherIsForgottenHasItsOwnTwoMinutes() {
    RecordingListener listener = followSettled("a");
    lagging = () -> true;
    rig.publish(zone.add(ONE));
    time.advanceMillis(2000);
    rig.server.load(zone.add(ZoneRig.txt("b", "reloaded")));
    time.advanceMillis(100_000);
    rig.publish(zone.add(TWO));
    time.advanceMillis(2000);

    rig.server.load(zone.add(ZoneRig.txt("b", "reloaded again")));
    time.advanceMillis(100_000);

    assertThat(listener.records()).containsExactlyInAnyOrder(ONE, TWO);
    assertThat(listener.everRemoved()).isEmpty();
  }

  @ParameterizedTest
  @EnumSource(names = {"INCREMENTAL", "REFUSED"})
  void anAuditLastsUntilACheckHasShownWhetherItsAnswerIsAChange(
      AuthoritativeServer.Transfers transfers) {
    rig.server.setTransfers(transfers);
    RecordingListener listener = followSettled("a");
    rig.publish(zone.add(ONE));
    rig.net.setWeather(
        (from, to, bytes) ->
            Zone.parse(bytes).opcode() == Opcode.NOTIFY ? VirtualNet.LOST : List.of(10_000_000L));
    rig.server.publish(zone.remove(ONE));

    listener.watch.audit();
    for (int millis = 0; listener.watch.isAuditing(); millis++) {
      assertThat(millis).isLessThan(1000);
      time.advanceMillis(1);
    }

    assertThat(listener.records()).isEmpty();
  }

  @Test
  void anAnswerWithWhatALaterTransferAddedIsNoLongerOverruled() {
    RecordingListener listener = followSettled("a");
    lagging = () -> true;
    rig.publish(zone.add(ONE));
    time.advanceMillis(2000);
    lagging = () -> false;
    rig.server.load(zone.remove(ONE).add(TWO));
    rig.source.checkNow(zone.apex());
    time.advanceMillis(100);

    DnsRecord three = ZoneRig.txt("a", "three");
    rig.publish(zone.add(three));
    assertThat(listener.records()).containsExactlyInAnyOrder(TWO, three);
  }

  @Test
  void soIsOneThatLagsTheLatestTransfer() {
    RecordingListener listener = followSettled("a");
    lagging = () -> true;
    rig.publish(zone.add(ONE));
    time.advanceMillis(2000);
    rig.server.load(zone.remove(ONE));
    time.advanceMillis(10_000);
    rig.publish(zone.add(TWO));
    DnsMessage withTwo = zone.answer(DnsMessage.query(0, A));
    DnsRecord three = ZoneRig.txt("a", "three");
    rig.publish(zone.add(three));

    lastReplies.put(A, withTwo);
    time.advanceMillis(10_000);

    assertThat(listener.records()).containsExactlyInAnyOrder(TWO, three);
  }

  @Test
  void whatALaterTransferAddedDatesAnAnswerInAnySpelling() {
    DnsRecord gone = Records.ptr("a.z.test", "hall.z.test");
    DnsRecord upper = Records.ptr("a.z.test", "Office.z.test");
    rig.server.load(zone);
    RecordingListener listener = rig.follow(Question.of("a.z.test", Type.PTR));
    lagging = () -> true;
    rig.publish(zone.add(gone));
    time.advanceMillis(2000);
    rig.server.setFault(
        reply -> reply.withAnswers(reply.answers().stream().map(DnsRecord::folded).toList()));
    rig.server.load(zone.remove(gone));
    rig.source.checkNow(zone.apex());
    time.advanceMillis(100);

    rig.publish(zone.add(upper));

    assertThat(listener.records()).map(DnsRecord::folded).containsExactly(upper.folded());
  }

  @Test
  void aRecordThatWentAndCameBackDoesNotDateAnOverruledAnswer() {
    zone.add(ONE);
    RecordingListener listener = followSettled("a");
    lagging = () -> true;
    rig.publish(zone.add(TWO));
    time.advanceMillis(2000);
    rig.server.load(zone.add(ZoneRig.txt("b", "reloaded")));
    time.advanceMillis(10_000);

    rig.server.publish(zone.remove(ONE));
    rig.publish(zone.add(ONE));
    time.advanceMillis(30_000);

    assertThat(listener.records()).containsExactlyInAnyOrder(ONE, TWO);
    assertThat(listener.everRemoved()).isEmpty();
  }

  @Test
  void aStaleQuestionIsNotMadeLiveByAForgottenTransfer() {
    RecordingListener listener = followSettled("a");
    lagging = () -> true;
    rig.publish(zone.add(ONE));
    time.advanceMillis(2000);
    rig.server.stop();
    time.advanceMillis(20_000);
    lagging = () -> false;
    rig.server.publish(zone.remove(ONE).add(TWO));
    rig.server.start();
    time.advanceMillis(130_000);
    assertThat(listener.events()).containsExactly("=", "-+one", "UNREACHABLE", "BEHIND", "=two");
  }

  @Test
  void aStaleQuestionIsNotMadeLiveByAServerThatIsBehind() {
    zone.add(ONE, TWO).setSerial(100);
    RecordingListener listener = followSettled("a");
    rig.server.stop();
    time.advanceMillis(15_000);
    zone.remove(TWO).setSerial(50);
    rig.server.load(zone);
    rig.server.start();
    time.advanceMillis(30_000);
    assertThat(listener.events()).containsExactly("=one,two", "UNREACHABLE", "BEHIND");
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void answersThatAreAheadOfTheSerialAreNotUndoneAtThatSerial(boolean afterATransfer) {
    rig.server.load(zone.add(ONE));
    RecordingListener listener = new RecordingListener();
    Watch watch = rig.source.open(A, listener);
    time.advance(RecentChanges.MAX_LAG.plusSeconds(1));
    if (afterATransfer) {
      lagging = () -> true;
      rig.publish(zone.add(TWO));
    }
    int serial = zone.serial();
    zone.add(ZoneRig.txt("a", "three")).setSerial(serial);
    lagging = () -> false;
    watch.audit();
    time.advanceMillis(2000);
    lagging = () -> true;
    watch.audit();
    time.advanceMillis(30_000);
    assertThat(listener.records()).containsExactlyInAnyOrderElementsOf(zone.records(A));
  }

  @Test
  void aDenialThatIsAheadOfTheSerialIsNotUndoneWhenTheSerialFollows() {
    rig.server.setTransfers(AuthoritativeServer.Transfers.REFUSED);
    zone.add(ONE);
    RecordingListener listener = followSettled("a");
    rig.publish(zone.add(ZoneRig.txt("b", "shows that transfers fail")));
    Zone replica = new Zone("z.test");
    replica.replace(zone.all(), zone.serial());
    rig.server.setFault(reply -> isSoaQuery(reply) ? replica.answer(reply) : reply);
    rig.server.load(zone.remove(ONE));
    listener.watch.audit();
    time.advanceMillis(2000);
    assertThat(listener.records()).isEmpty();

    rig.server.setFault(reply -> isSoaQuery(reply) ? reply : replica.answer(reply));
    time.advanceMillis(30_000);

    assertThat(listener.records()).isEmpty();
  }

  private static boolean isSoaQuery(DnsMessage reply) {
    return reply.questions().get(0).type() == Type.SOA;
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void theEndOfADelegationDoesNotBringBackTheAnswersFromBeforeIt(boolean afterATransfer) {
    rig.server.load(zone);
    RecordingListener listener = new RecordingListener();
    Watch watch = rig.source.open(A, listener);
    time.advance(RecentChanges.MAX_LAG.plusSeconds(1));
    if (afterATransfer) {
      rig.publish(zone.add(ONE));
    }
    int serial = zone.serial();
    DnsRecord cut = Records.of("a.z.test", Type.NS, "ns.invalid.");
    for (DnsRecord only : List.of(ONE, cut, TWO)) {
      zone.replace(List.of(only), serial);
      watch.audit();
      time.advanceMillis(100);
    }
    assertThat(listener.records()).containsExactly(TWO);
  }

  @Test
  void aChangeThatAnAnswerShowsBeforeTheSerialIsProtectedByItsTransfer() {
    zone.add(ONE);
    rig.server.load(zone);
    Zone replica = new Zone("z.test");
    replica.replace(zone.all(), zone.serial());
    RecordingListener listener = new RecordingListener();
    Watch watch = rig.source.open(A, listener);
    time.advanceMillis(1000);

    rig.server.setFault(
        reply -> reply.questions().get(0).type() == Type.SOA ? replica.answer(reply) : reply);
    rig.host.bindUdp(53, (from, notify) -> {});
    rig.publish(zone.add(TWO));
    watch.audit();
    time.advanceMillis(100);
    assertThat(listener.records()).containsExactly(ONE, TWO);

    // The replica catches up with an earlier change only, so its state is none that was reported.
    replica.add(ZoneRig.txt("a", "between"));
    rig.server.setFault(replica::answer);
    watch.audit();
    time.advanceMillis(60_000);
    assertThat(listener.everRemoved()).isEmpty();
  }

  @Test
  void anAliasThatATransferRuledOutDoesNotReturnWhenTheNameEmpties() {
    DnsRecord alias = Records.of("a.z.test", Type.CNAME, "elsewhere.test.");
    zone.add(alias);
    RecordingListener listener = followSettled("a");
    lagging = () -> true;
    zone.remove(alias);
    rig.server.load(zone);
    rig.publish(zone.add(ZoneRig.txt("b", "unrelated")));
    rig.publish(zone.add(ONE));
    time.advanceMillis(1000);
    assertThat(listener.records()).containsExactly(ONE);

    rig.publish(zone.remove(ONE));
    time.advanceMillis(30_000);
    assertThat(listener.records()).isEmpty();
  }

  @Test
  void aQuestionThatWasPolledDuringAnOutageFindsItsZoneAsSoonAsThatEnds() {
    zone.failWith(Rcode.SERVFAIL);
    RecordingListener listener = rig.follow("a");
    time.advanceMillis(60_000);
    // The search fails once more, and the poll after it succeeds.
    zone.failWith(Rcode.NOERROR);
    rig.server.setFault(
        reply ->
            reply.questions().get(0).type() == Type.SOA && !listener.isLive()
                ? AuthoritativeServer.reply(reply, Rcode.SERVFAIL, List.of(), List.of())
                : reply);
    time.advanceMillis(20_000);
    assertThat(rig.source.method(zone.apex())).isEqualTo(FollowMethod.SERIAL);
  }

  @Test
  void aTransferFromBeforeARollbackAddsNothingToAFirstAnswer() {
    followSettled("b");
    rig.publish(zone.add(ONE));
    zone.remove(ONE).setSerial(-100);
    rig.server.load(zone);
    time.advanceMillis(ZoneRig.POLL_MILLIS);
    RecordingListener listener = rig.follow("a");
    time.advance(ZoneVersion.CATCH_UP_LIMIT.plusSeconds(20));
    assertThat(listener.events()).noneMatch(event -> event.contains("one"));
    assertThat(listener.isLive()).isTrue();
  }

  @Test
  void recordsThatLeaveWithADelegationAreNotRemovedByAnAnswerFromBefore() {
    rig.publish(zone.add(ONE));
    RecordingListener listener = followSettled("a");
    lagging = () -> true;
    rig.publish(zone.remove(ONE).add(Records.of("a.z.test", Type.NS, "ns.invalid.")));
    time.advanceMillis(5000);
    assertThat(listener.everRemoved()).isEmpty();
  }

  @Test
  void anAnswerThatATransferOverruledStaysOverruledWhileTheQuestionIsPolled() {
    RecordingListener listener = followSettled("a");
    lagging = () -> true;
    rig.publish(zone.add(ONE));
    time.advanceMillis(1000);
    assertThat(listener.records()).containsExactly(ONE);

    rig.server.setFault(
        reply -> reply.questions().get(0).equals(A) ? lastReplies.get(A).withId(reply.id()) : null);
    time.advanceMillis(60_000);
    assertThat(rig.source.method(zone.apex())).isEqualTo(FollowMethod.POLLING);
    assertThat(listener.watch.isOverruling()).isTrue();
    assertThat(listener.records()).containsExactly(ONE);
  }

  @Test
  void aSlowAnswerFromAnEarlierSerialDoesNotHoldBackTheNextOne() {
    rig.server.setTransfers(AuthoritativeServer.Transfers.REFUSED);
    RecordingListener listener = followSettled("a");
    rig.net.setWeather(
        (from, to, bytes) ->
            Zone.parse(bytes).answers().contains(ONE) ? List.of(100_000_000L) : VirtualNet.AT_ONCE);
    rig.publish(zone.add(ZoneRig.txt("*", "one")));
    rig.publish(zone.remove(ZoneRig.txt("*", "one")));
    time.advanceMillis(1000);
    assertThat(listener.events()).containsExactly("=", "-+one", "-one+");
  }

  @Test
  void aRenameOfCaseThatATransferNamesIsDeliveredToo() {
    DnsRecord lower = Records.ptr("a.z.test", "office.z.test");
    DnsRecord upper = Records.ptr("a.z.test", "Office.z.test");
    rig.server.load(zone.add(lower));
    RecordingListener listener = rig.follow(Question.of("a.z.test", Type.PTR));
    lagging = () -> true;
    rig.publish(zone.remove(lower).add(upper));
    time.advanceMillis(60_000);
    assertThat(listener.records()).containsExactly(upper);
  }

  @Test
  void aRenameOfCaseIsNotUndoneWhenItsTransferIsForgotten() {
    DnsRecord lower = Records.ptr("a.z.test", "office.z.test");
    DnsRecord upper = Records.ptr("a.z.test", "Office.z.test");
    Question question = Question.of("a.z.test", Type.PTR);
    rig.server.load(zone);
    RecordingListener listener = rig.follow(question);
    lagging = () -> true;
    rig.publish(zone.add(lower));
    DnsMessage beforeTheRename = zone.answer(DnsMessage.query(0, question));
    rig.publish(zone.remove(lower).add(upper));
    time.advanceMillis(2000);
    rig.server.load(zone.add(ZoneRig.txt("b", "reloaded")));
    time.advanceMillis(15_000);

    lastReplies.put(question, beforeTheRename);
    time.advanceMillis(30_000);

    assertThat(listener.records()).containsExactly(upper);
  }

  @Test
  void anEarlierTransferUndoesNoRenameOfCaseThatOnlyAnAnswerHasShown() {
    DnsRecord lower = Records.ptr("a.z.test", "office.z.test");
    DnsRecord upper = Records.ptr("a.z.test", "Office.z.test");
    DnsRecord unanswered = Records.ptr("a.z.test", "lobby.z.test");
    Question question = Question.of("a.z.test", Type.PTR);
    rig.server.load(zone);
    RecordingListener listener = rig.follow(question);
    lagging = () -> true;
    rig.publish(zone.add(lower, unanswered));
    lastReplies.put(question, new Zone("z.test").add(upper).answer(DnsMessage.query(0, question)));
    time.advanceMillis(5000);
    assertThat(listener.records()).containsExactlyInAnyOrder(upper, unanswered);

    rig.server.setTransfers(AuthoritativeServer.Transfers.REFUSED);
    rig.source.checkNow(zone.apex());
    time.advanceMillis(30_000);

    assertThat(listener.everRemoved()).containsExactly(lower);
  }

  @Test
  void anAnswerInAnotherSpellingConfirmsAForgottenTransfer() {
    DnsRecord lower = Records.ptr("a.z.test", "office.z.test");
    DnsRecord upper = Records.ptr("a.z.test", "Office.z.test");
    DnsRecord other = Records.ptr("a.z.test", "hall.z.test");
    rig.server.load(zone);
    RecordingListener listener = rig.follow(Question.of("a.z.test", Type.PTR));
    lagging = () -> true;
    rig.publish(zone.add(upper));
    time.advanceMillis(2000);
    rig.server.load(zone.add(ZoneRig.txt("b", "reloaded")));
    time.advanceMillis(15_000);
    lagging = () -> false;
    rig.server.load(zone.remove(upper).add(lower));
    time.advanceMillis(15_000);

    rig.server.load(zone.remove(lower).add(other));
    time.advanceMillis(15_000);

    assertThat(listener.records()).containsExactly(other);
  }

  @Test
  void answersThatNeverAgreeWithTheTransferWinAfterAnHour() {
    zone.add(ONE);
    RecordingListener listener = followSettled("a");
    lagging = () -> true;
    rig.publish(zone.add(TWO));
    time.advance(RecentChanges.MAX_DISPUTE.plusSeconds(15));
    assertThat(listener.events()).containsExactly("=one", "-+two", "-two+");
  }

  @Test
  void laterChangesAtANameGiveNoMoreTimeToOneThatTheServerHasShown() {
    RecordingListener listener = followSettled("a");
    rig.publish(zone.add(ONE));
    time.advance(RecentChanges.MAX_LAG.dividedBy(2));
    int serial = zone.serial();
    zone.remove(ONE).setSerial(serial);
    rig.server.load(zone);
    rig.publish(zone.add(TWO));
    assertThat(listener.records()).containsExactlyInAnyOrder(ONE, TWO);

    time.advance(RecentChanges.MAX_LAG.dividedBy(2).plusSeconds(10));

    assertThat(listener.records()).containsExactly(TWO);
  }

  @Test
  void aChangeThatIsFirstShownLateStillHasItsTwoMinutes() {
    zone.add(ONE);
    RecordingListener listener = followSettled("a");
    lagging = () -> true;
    rig.publish(zone.add(TWO));
    time.advanceMillis(200_000);
    lagging = () -> false;
    time.advanceMillis(10_000);

    lagging = () -> true;
    listener.watch.audit();
    time.advanceMillis(60_000);

    assertThat(listener.everRemoved()).isEmpty();
  }

  @Test
  void anAliasThatOneTypeHasShownStillOverrulesAnother() {
    DnsRecord old = Records.of("a.z.test", Type.CNAME, "old.example.");
    DnsRecord moved = Records.of("a.z.test", Type.CNAME, "new.example.");
    Question address = Question.of("a.z.test", Type.A);
    zone.add(old);
    RecordingListener listener = followSettled("a");
    rig.follow(address);
    lagging = () -> true;
    lastReplies.remove(address);
    rig.publish(zone.remove(old).add(moved));

    time.advanceMillis(600_000);

    assertThat(listener.everRemoved()).containsExactly(old);
  }

  @Test
  void aQuestionThatIsOpenedAfterTheTransferGetsItsChangeToo() {
    followSettled("a");
    lagging = () -> true;
    rig.publish(zone.add(ZoneRig.txt("b", "new")));
    lastReplies.put(
        ZoneRig.question("b"),
        AuthoritativeServer.reply(
            DnsMessage.query(0, ZoneRig.question("b")),
            Header.AA | Rcode.NXDOMAIN,
            List.of(),
            List.of(zone.soa())));
    assertThat(rig.follow("b").events()).containsExactly("=new");
  }

  @Test
  void aTransferDoesNotOverruleAnAnswerThatIsNewerThanIt() {
    zone.add(ONE);
    RecordingListener listener = followSettled("a");
    rig.publish(zone.remove(ONE).add(TWO));
    // No NOTIFY tells of this change, so an audit sees it first.
    zone.remove(TWO).add(ZoneRig.txt("a", "three"));
    rig.net.setWeather(
        (from, to, bytes) ->
            Zone.parse(bytes).opcode() == Opcode.NOTIFY ? VirtualNet.LOST : VirtualNet.AT_ONCE);
    rig.server.publish(zone);
    listener.watch.audit();
    time.advanceMillis(100);
    assertThat(listener.events()).containsExactly("=one", "-one+two", "-two+three");
  }

  @Test
  void aWildcardWithTheSameDataIsNotTakenForALaggingAnswer() {
    zone.add(ONE, ZoneRig.txt("*", "one"));
    RecordingListener listener = followSettled("a");
    rig.publish(zone.remove(ONE));
    time.advanceMillis(300_000);
    assertThat(listener.events()).containsExactly("=one");
  }

  @ParameterizedTest
  @EnumSource(names = {"INCREMENTAL", "REFUSED"})
  void aBalancerOverALaggingReplicaUndoesNothing(AuthoritativeServer.Transfers transfers) {
    rig.server.setTransfers(transfers);
    zone.add(ONE);
    RecordingListener listener = followSettled("a");
    lagging = () -> time.random().nextBoolean();
    rig.publish(zone.remove(ONE).add(TWO));
    time.advanceMillis(100_000);
    assertThat(listener.events()).containsExactly("=one", "-one+two");
  }

  @Test
  void aWatchSaysWhileItKeepsItsAnswersAgainstOneThatWouldUndoThem() {
    rig.server.setTransfers(AuthoritativeServer.Transfers.REFUSED);
    RecordingListener listener = followSettled("a");
    rig.publish(zone.add(ONE));
    lagging = () -> true;
    time.advanceMillis(10_000);
    assertThat(listener.watch.isOverruling()).isTrue();

    lagging = () -> false;
    time.advanceMillis(10_000);

    assertThat(listener.watch.isOverruling()).isFalse();
  }

  @Test
  void aZoneThatChangedJustBeforeItWasFollowedIsAskedAgainAfterTheLag() {
    zone.add(ONE.withTtl(3600));
    RecordingListener listener = rig.follow("a");
    int serial = zone.serial();
    zone.add(TWO).setSerial(serial);
    time.advance(RecentChanges.MAX_LAG.plusMillis(10));
    assertThat(listener.records()).contains(TWO);
  }

  @Test
  void aSerialThatGoesBackIsAnOutageForChangedQuestionsUntilItHasLastedThreeMinutes() {
    zone.add(ONE, TWO).setSerial(100);
    RecordingListener listener = followSettled("a");
    RecordingListener unchanged = rig.follow("b");
    zone.remove(TWO).setSerial(50);
    rig.server.load(zone);
    time.advanceMillis(179_000);
    assertThat(listener.events()).containsExactly("=one,two", "BEHIND");
    time.advanceMillis(2 * ZoneRig.POLL_MILLIS);
    assertThat(listener.events()).containsExactly("=one,two", "BEHIND", "=one");
    assertThat(unchanged.events()).containsExactly("=");
  }
}
