package io.llqgateway.internal.source.llq;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.testkit.AuthoritativeServer;
import io.llqgateway.internal.testkit.DnsextdModel;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.Zone;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

class LlqSourceDnsextdTest extends LlqSourceRig {
  private static final Question HOST = Question.of("host.example.test", Type.A);
  private static final DnsRecord ALIAS =
      Records.of("host.example.test", Type.CNAME, "real.example.test.");
  private static final DnsRecord ADDRESS = Records.of("host.example.test", Type.A, "192.0.2.7");

  private final DnsextdModel dnsextd = DnsextdModel.on(server, PORT, zone);

  LlqSourceDnsextdTest() {
    super(1);
    zone.add(ONE, Records.of("real.example.test", Type.A, "192.0.2.8"));
    start(true, 30);
  }

  @Test
  void eventsAreReportedOnceWithTheRealTtl() {
    RecordingListener follower = follow(BROWSE);
    dnsextd.update(z -> z.add(TWO));
    time.advanceMillis(500);
    assertThat(follower.records()).containsExactly(ONE, TWO).allMatch(r -> r.ttl() == Records.TTL);
    dnsextd.update(z -> z.remove(ONE));
    time.advanceMillis(500);
    assertThat(follower.records()).containsExactly(TWO);
    time.advanceMillis(300_000);
    assertThat(follower.reports()).isEqualTo(3);
    assertThat(counts).containsEntry(Activity.EVENT, 2).doesNotContainKey(Activity.REPAIR);
  }

  @Test
  void anOvertakenAddDoesNotBringARemovedRecordBack() {
    RecordingListener follower = follow(BROWSE);
    zone.add(TWO);
    time.advanceMillis(305_000);
    weather = message -> after(2000);
    dnsextd.sendEvents();
    weather = message -> VirtualNet.AT_ONCE;
    dnsextd.update(z -> z.remove(TWO).add(THREE));
    time.advanceMillis(1000);
    assertThat(follower.records()).containsExactly(ONE, THREE);
    int reports = follower.reports();
    time.advanceMillis(5000);
    assertThat(follower.reports()).isEqualTo(reports);
  }

  @Test
  void anEventThatAnAuditHasOvertakenAddsNoRecordThatHasGoneSince() {
    RecordingListener follower = follow(BROWSE);
    weather = message -> after(isEvent(message) ? 2000 : 0);
    dnsextd.update(z -> z.remove(ONE).add(TWO));
    time.advanceMillis(600);
    zone.remove(TWO).add(THREE);
    follower.watch.audit();
    time.advanceMillis(100);
    assertThat(follower.records()).containsExactly(THREE);
    int reports = follower.reports();
    time.advanceMillis(5000);
    assertThat(follower.reports()).isEqualTo(reports);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aLateEventAddsNoRecordThatCameAndWentBeforeAnAudit(boolean requested) {
    RecordingListener follower = follow(BROWSE);
    time.advanceMillis(requested ? 0 : 28_500);
    weather = message -> after(isEvent(message) ? 2000 : 0);
    dnsextd.update(z -> z.add(TWO));
    time.advanceMillis(600);
    zone.remove(TWO);
    if (requested) {
      follower.watch.audit();
    } else {
      zone.add(THREE);
    }

    time.advanceMillis(5000);

    assertThat(follower.records()).containsExactlyInAnyOrderElementsOf(zone.records(BROWSE));
    assertThat(follower.events()).noneMatch(event -> event.contains("two"));
  }

  @Test
  void anOvertakenAddThatCancelsAHeldRemoveDoesNotOutweighTheAudit() {
    RecordingListener follower = follow(BROWSE);
    weather = message -> after(isEvent(message) ? 2000 : 0);
    dnsextd.update(z -> z.add(TWO));
    follower.watch.audit();
    time.advanceMillis(600);
    assertThat(follower.records()).containsExactly(ONE, TWO);

    weather = message -> after(isPlainReply(message) ? 1600 : 0);
    dnsextd.update(z -> z.remove(TWO));
    time.advanceMillis(1000);
    weather = message -> after(isPlainReply(message) ? 2500 : 0);
    time.advanceMillis(1200);

    assertThat(follower.records()).containsExactly(ONE);
  }

  @Test
  void anOvertakenAddDoesNotUndoARemoveThatWasHeldForAnotherRecordsSake() {
    RecordingListener follower = follow(BROWSE);
    zone.add(TWO);
    time.advanceMillis(305_000);
    zone.add(THREE);
    weather = message -> after(2000);
    dnsextd.sendEvents();
    weather = message -> VirtualNet.AT_ONCE;
    DnsRecord four = DnsRecord.pointing(ONE.name(), ONE.type(), ONE.ttl(), ONE.name());
    dnsextd.update(z -> z.remove(TWO, THREE).add(four));
    time.advanceMillis(1000);
    assertThat(follower.records()).containsExactlyInAnyOrder(ONE, four);
    int reports = follower.reports();
    time.advanceMillis(5000);
    assertThat(follower.reports()).isEqualTo(reports);
  }

  @Test
  void anOvertakenAddDoesNotUndoARemoveThatAnAuditConfirmed() {
    RecordingListener follower = follow(BROWSE);
    zone.add(TWO);
    time.advanceMillis(305_000);
    weather = message -> after(2000);
    dnsextd.sendEvents();
    weather = message -> VirtualNet.AT_ONCE;
    dnsextd.update(z -> z.remove(TWO));
    time.advanceMillis(1000);
    assertThat(follower.records()).containsExactly(ONE);
    int reports = follower.reports();
    time.advanceMillis(5000);
    assertThat(follower.reports()).isEqualTo(reports);
  }

  private static boolean isChallengeResponse(DnsMessage message) {
    LlqOption option = LlqOption.firstIn(message);
    return option != null
        && !message.isResponse()
        && option.opcode() == LlqOption.SETUP
        && option.id() != 0;
  }

  private RecordingListener followADiscoveredServer(boolean throughCache) {
    queryPort = 53;
    server.bindUdp(
        queryPort,
        (from, bytes) -> {
          DnsMessage reply = zone.answer(Zone.parse(bytes));
          int flags = throughCache ? Header.RA : Header.AA;
          server.sendUdp(
              queryPort,
              from,
              AuthoritativeServer.reply(reply, flags, reply.answers(), reply.authority())
                  .toBytes());
        });
    start(false, 30);
    return follow(BROWSE);
  }

  private RecordingListener loseAnEventOfADiscoveredServer(boolean throughCache) {
    RecordingListener follower = followADiscoveredServer(throughCache);
    weather = message -> isEvent(message) ? VirtualNet.LOST : VirtualNet.AT_ONCE;
    dnsextd.update(z -> z.add(TWO));
    return follower;
  }

  @Test
  void removesThatACacheStillContradictsAfterItsTtlAreDropped() {
    RecordingListener follower = followADiscoveredServer(true);
    zone.failWith(Rcode.SERVFAIL);
    weather = message -> after(2000);
    dnsextd.sendEvents();
    time.settle();
    zone.failWith(Rcode.NOERROR);
    weather = message -> VirtualNet.AT_ONCE;
    dnsextd.sendEvents();
    seconds(Records.TTL + 10);

    dnsextd.update(z -> z.add(TWO));
    seconds(Records.TTL + 10);

    assertThat(follower.records()).containsExactly(ONE, TWO);
    assertThat(follower.everRemoved()).isEmpty();
  }

  @Test
  void eventsAfterAFalseEmptyAckAreNotTakenForTheWholeSet() {
    followADiscoveredServer(true).watch.close();
    zone.failWith(Rcode.SERVFAIL);
    dnsextd.sendEvents();
    zone.failWith(Rcode.NOERROR);
    zone.add(TWO);
    RecordingListener follower = follow(BROWSE);
    weather = message -> isEvent(message) ? VirtualNet.LOST : VirtualNet.AT_ONCE;
    dnsextd.sendEvents();
    seconds(1);
    weather = message -> VirtualNet.AT_ONCE;

    dnsextd.update(z -> z.remove(TWO).add(THREE));
    seconds(2 * Records.TTL + 10);

    assertThat(follower.reports()).isOne();
    assertThat(follower.records()).containsExactlyInAnyOrder(ONE, THREE);
  }

  @Test
  void aCachedDenialDecidesOnlyAfterItsTtl() {
    followADiscoveredServer(true).watch.close();
    zone.remove(ONE);
    dnsextd.sendEvents();
    DnsMessage denial = zone.answer(DnsMessage.query(0, BROWSE));
    server.bindUdp(
        queryPort,
        (from, bytes) ->
            server.sendUdp(
                queryPort,
                from,
                AuthoritativeServer.reply(
                        Zone.parse(bytes), Header.RA, List.of(), denial.authority())
                    .toBytes()));
    // The ACK is late, so that it awaits an audit.
    weather = message -> isChallengeResponse(message) ? after(2500) : VirtualNet.AT_ONCE;
    RecordingListener follower = open(BROWSE);
    time.advanceMillis(2600);
    weather = message -> isEvent(message) ? VirtualNet.LOST : VirtualNet.AT_ONCE;
    zone.add(TWO);
    dnsextd.sendEvents();
    weather = message -> VirtualNet.AT_ONCE;
    zone.remove(TWO).add(THREE);
    dnsextd.sendEvents();

    seconds(30);

    assertThat(follower.reports()).isZero();
  }

  @Test
  void anAuditThatACacheContradictsBringsANewAckButOnlyOnceInFifteenMinutes() {
    RecordingListener follower = loseAnEventOfADiscoveredServer(true);
    time.advanceMillis(1000);
    follower.watch.audit();
    time.advanceMillis(1000);
    assertThat(follower.records()).containsExactly(ONE, TWO);
    assertThat(follower.watch.isAuditing()).isFalse();

    dnsextd.update(z -> z.add(THREE));
    time.advanceMillis(898_000);
    follower.watch.audit();
    time.settle();
    assertThat(follower.watch.isAuditing()).isFalse();
    assertThat(setups()).hasSize(2);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void anEventThatADiscoveredServerLostIsFoundAfterFifteenMinutes(boolean throughCache) {
    RecordingListener follower = loseAnEventOfADiscoveredServer(throughCache);
    time.advanceMillis(899_999);
    assertThat(follower.records()).containsExactly(ONE);
    time.advanceMillis(1001);
    assertThat(follower.records()).containsExactly(ONE, TWO);
    time.advanceMillis(3_600_000);
    assertThat(setups()).hasSize(throughCache ? 2 : 1);
    assertThat(dnsextd.llqs()).isEqualTo(1);
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 30})
  void aLostEventAndARestartAreMendedWithinTwoIntervals(int seconds) {
    start(true, seconds);
    RecordingListener follower = follow(BROWSE);
    weather = message -> isEvent(message) ? VirtualNet.LOST : VirtualNet.AT_ONCE;
    dnsextd.update(z -> z.add(TWO));
    time.advanceMillis(seconds * 2000L);
    assertThat(follower.records()).containsExactly(ONE, TWO);
    assertThat(counts).containsEntry(Activity.REPAIR, 1);

    dnsextd.restart();
    zone.add(THREE).remove(TWO);
    time.advanceMillis(seconds * 2000L);
    assertThat(follower.records()).containsExactly(ONE, THREE);
    assertThat(follower.everRemoved()).containsExactly(TWO);
    assertThat(follower.outageKinds()).isEmpty();
    assertThat(dnsextd.llqs()).isEqualTo(subscriptions).isOne();
    assertThat(sent.stream().map(Sent::from).distinct()).hasSize(1);
  }

  @Test
  void aFailingNameServerIsAnOutageAndRemovesNothing() {
    RecordingListener follower = follow(BROWSE);
    dnsextd.stop();
    time.advanceMillis(200_000);
    assertThat(follower.outageKinds()).containsExactly(SourceOutage.Kind.UNREACHABLE);
    assertThat(subscriptions).isZero();
    dnsextd.restart();
    time.advanceMillis(31_000);
    assertThat(follower.isLive()).isTrue();
    assertThat(follower.everRemoved()).isEmpty();
    assertThat(dnsextd.llqs()).isOne();
  }

  @Test
  void anOldStrayEntryDoesNotBlockTheNextSetup() {
    RecordingListener first = follow(BROWSE);
    dnsextd.restart();
    time.advanceMillis(600_000);
    first.watch.close();
    RecordingListener second = follow(BROWSE);
    time.advanceMillis(1000);
    assertThat(second.records()).containsExactly(ONE);
    assertThat(dnsextd.llqs()).isOne();
  }

  @Test
  void aStaleAckIsNeverReported() {
    follow(BROWSE).watch.close();
    zone.remove(ONE).add(TWO);
    RecordingListener follower = follow(BROWSE);
    assertThat(follower.records()).containsExactly(TWO);
    assertThat(follower.reports()).isOne();
  }

  @ParameterizedTest
  @ValueSource(ints = {Rcode.SERVFAIL, Rcode.REFUSED})
  void aFailedLookupRemovesNothingEvenWhenDnsextdKnowsOnlyPartOfTheSet(int rcode) {
    RecordingListener follower = follow(BROWSE);
    zone.add(TWO);
    time.advanceMillis(60_000);
    dnsextd.update(z -> z.failWith(rcode));
    time.advanceMillis(100_000);
    assertThat(follower.isLive()).isFalse();
    zone.failWith(Rcode.NOERROR);
    time.advanceMillis(30_000);
    assertThat(follower.isLive()).isTrue();
    assertThat(follower.records()).containsExactly(ONE, TWO);
    assertThat(follower.everRemoved()).isEmpty();
  }

  @Test
  void aTrueRemovalOfEverythingIsReportedAtOnce() {
    RecordingListener follower = follow(BROWSE);
    dnsextd.update(z -> z.remove(ONE));
    time.advanceMillis(500);
    assertThat(follower.everRemoved()).containsExactly(ONE);
  }

  @Test
  void noLlqIsCompletedWhileItsNameServerFails() {
    zone.failWith(Rcode.REFUSED);
    RecordingListener follower = follow(BROWSE);
    time.advanceMillis(100_000);
    assertThat(follower.reports()).isZero();
    assertThat(follower.outageKinds()).containsExactly(SourceOutage.Kind.REFUSED);
    assertThat(dnsextd.llqs()).isZero();
    zone.failWith(Rcode.NOERROR);
    time.advanceMillis(30_000);
    assertThat(follower.records()).containsExactly(ONE);
  }

  @Test
  void anEmptyAckFromAFailedLookupIsNoSnapshot() {
    weather =
        message -> {
          zone.failWith(setups().isEmpty() ? Rcode.NOERROR : Rcode.SERVFAIL);
          return VirtualNet.AT_ONCE;
        };
    RecordingListener follower = follow(BROWSE);
    time.advanceMillis(100_000);
    assertThat(dnsextd.llqs()).isOne();
    assertThat(follower.reports()).isZero();
    assertThat(follower.outageKinds()).containsExactly(SourceOutage.Kind.UNREACHABLE);
  }

  @Test
  void anAliasIsReportedWithoutAnLlqUntilItIsNoAlias() {
    zone.add(ALIAS);
    RecordingListener follower = follow(HOST);
    time.advanceMillis(100_000);
    assertThat(follower.records()).containsExactly(ALIAS);
    assertThat(sent).isEmpty();
    zone.remove(ALIAS).add(ADDRESS);
    time.advanceMillis(30_000);
    assertThat(follower.records()).containsExactly(ADDRESS);
    assertThat(dnsextd.llqs()).isOne();
    zone.remove(ADDRESS).add(ALIAS);
    time.advanceMillis(30_000);
    assertThat(follower.records()).containsExactly(ALIAS);
    assertThat(dnsextd.llqs()).isZero();
    assertThat(dnsextd.crashes()).isZero();
  }

  @Test
  void anEventThatOvertakesTheAckIsNotAppliedToAnAliasThatHasGone() {
    zone.add(ALIAS);
    RecordingListener follower = follow(HOST);
    zone.remove(ALIAS).add(ADDRESS);
    weather = message -> after(isAck(message) ? 800 : 0);
    time.advanceMillis(30_100);
    DnsRecord second = Records.of("host.example.test", Type.A, "192.0.2.9");
    dnsextd.update(z -> z.add(second));
    // The audit that would settle the ACK is slow too.
    weather = message -> after(isPlainReply(message) ? 2000 : 0);
    time.advanceMillis(1000);
    assertThat(follower.records()).containsExactly(ADDRESS, second);
  }

  @Test
  void aServerThatComesUpDuringTheSetupIsNotSentAnAlias() {
    zone.add(ALIAS);
    dnsextd.stop();
    RecordingListener follower = follow(HOST);
    time.advanceMillis(4500);
    dnsextd.restart();
    time.advanceMillis(1000);
    assertThat(setups()).isNotEmpty();
    assertThat(follower.records()).containsExactly(ALIAS);
    assertThat(dnsextd.crashes()).isZero();
  }

  @Test
  void anyAndOtherClassesNeverLeave() {
    RecordingListener any = follow(Question.of(SERVICE, Type.ANY));
    RecordingListener chaos = follow(new Question(BROWSE.name(), Type.PTR, DClass.CH));
    time.advanceMillis(100_000);
    assertThat(any.outageKinds())
        .isEqualTo(chaos.outageKinds())
        .containsExactly(SourceOutage.Kind.UNSUPPORTED);
    assertThat(sent).isEmpty();
    assertThat(zone.queries()).isZero();
  }

  @Test
  void aSetTooLargeForAnAckIsPolledUntilItShrinks() {
    DnsRecord[] many = Records.printers(SERVICE, 250);
    zone.add(many).serve(server, 53);
    queryPort = 53;
    start(true, 30);
    RecordingListener follower = follow(BROWSE);
    assertThat(follower.records()).hasSize(251);
    zone.add(TWO);
    time.advanceMillis(100_000);
    assertThat(follower.records()).hasSize(252);
    assertThat(cancels()).hasSize(1);
    zone.remove(many);
    time.advanceMillis(30_000);
    assertThat(follower.records()).containsExactlyInAnyOrder(ONE, TWO);
    dnsextd.sendEvents();
    time.advanceMillis(330_000);
    assertThat(follower.outageKinds()).isEmpty();
    assertThat(dnsextd.llqs()).isOne();
  }

  @Test
  void anAckThatWasLongOnItsWayIsAuditedThoughTheQueryBeforeItAgrees() {
    weather =
        message ->
            message.answers().isEmpty() || isPlainReply(message) ? VirtualNet.AT_ONCE : after(2500);
    RecordingListener follower = open(BROWSE);
    time.advanceMillis(100);
    zone.add(TWO);
    time.advanceMillis(2500);
    assertThat(follower.records()).containsExactlyInAnyOrder(ONE, TWO);
    assertThat(follower.reports()).isOne();
  }

  @Test
  void anAuditThatIsAskedForDuringTheHandshakeFollowsTheAck() {
    weather = message -> after(100);
    RecordingListener follower = open(BROWSE);
    time.advanceMillis(550);
    zone.add(TWO);
    follower.watch.audit();
    time.advanceMillis(200);
    assertThat(follower.reports()).as("the query before the ACK is too old").isZero();
    assertThat(follower.watch.isAuditing()).isTrue();
    time.advanceMillis(100);
    assertThat(follower.records()).containsExactly(ONE, TWO);
    assertThat(follower.watch.isAuditing()).isFalse();
  }

  @Test
  void anOldAuditReplyThatShowsAnAliasDoesNotUndoAnEvent() {
    RecordingListener follower = follow(HOST);
    zone.add(ALIAS);
    weather = message -> after(isPlainReply(message) ? 400 : 0);
    time.advanceMillis(30_100);
    zone.remove(ALIAS).add(ADDRESS);
    dnsextd.sendEvents();
    time.advanceMillis(10_000);
    assertThat(follower.records()).containsExactly(ADDRESS);
    assertThat(follower.everRemoved()).isEmpty();
  }

  @Test
  void aFailedLookupBeforeTheAckHidesNothingFromTheFirstAnswers() {
    weather = message -> isAck(message) ? VirtualNet.LOST : VirtualNet.AT_ONCE;
    RecordingListener follower = follow(BROWSE);
    zone.failWith(Rcode.SERVFAIL);
    dnsextd.sendEvents();
    time.settle();
    zone.failWith(Rcode.NOERROR);
    weather = message -> VirtualNet.AT_ONCE;
    time.advanceMillis(1500);
    assertThat(follower.records()).containsExactly(ONE);
    assertThat(follower.reports()).isOne();
  }

  private static boolean isAck(DnsMessage message) {
    return !isPlainReply(message) && !isEvent(message) && !message.answers().isEmpty();
  }

  @Test
  void anEventAfterAnOutageDoesNotPassOldAnswersOffAsFresh() {
    RecordingListener follower = follow(BROWSE);
    weather = message -> isEvent(message) ? VirtualNet.LOST : VirtualNet.AT_ONCE;
    dnsextd.update(z -> z.add(TWO));
    time.advanceMillis(1000);
    zone.failWith(Rcode.SERVFAIL);
    follower.watch.audit();
    time.settle();
    assertThat(follower.isLive()).isFalse();

    zone.failWith(Rcode.NOERROR);
    weather = message -> VirtualNet.AT_ONCE;
    zone.add(THREE);
    dnsextd.sendEvents();
    time.settle();
    assertThat(follower.records()).containsExactlyInAnyOrder(ONE, TWO, THREE);
    assertThat(follower.reports()).isEqualTo(2);
  }

  @Test
  void anOldAuditReplyDoesNotUndoAnEvent() {
    RecordingListener follower = follow(BROWSE);
    weather = message -> after(isPlainReply(message) ? 400 : 0);
    time.advanceMillis(30_100);
    zone.add(TWO);
    dnsextd.sendEvents();
    time.advanceMillis(10_000);
    assertThat(follower.records()).containsExactly(ONE, TWO);
    assertThat(follower.everRemoved()).isEmpty();
  }

  @Test
  void anOldEventDoesNotUndoAnAudit() {
    RecordingListener follower = follow(BROWSE);
    time.advanceMillis(29_000);
    weather = message -> after(isEvent(message) ? 2000 : 0);
    zone.add(TWO);
    dnsextd.sendEvents();
    zone.remove(TWO);
    time.advanceMillis(31_000);
    assertThat(follower.records()).containsExactly(ONE);
  }

  @Test
  void constantChangeDoesNotStarveTheAudit() {
    start(true, 1);
    RecordingListener follower = follow(BROWSE);
    weather =
        message ->
            isEvent(message) && message.answers().contains(TWO) ? VirtualNet.LOST : after(20);
    zone.add(TWO);
    for (int i = 0; i < 200; i++) {
      dnsextd.sendEvents();
      time.advanceMillis(10);
      Consumer<DnsRecord> toggle = i % 2 == 0 ? zone::add : zone::remove;
      toggle.accept(THREE);
    }
    assertThat(follower.records()).contains(ONE, TWO);
  }

  @Test
  void manyQuestionsArePacedPastSilentOnesAndSurviveARestart() {
    weather =
        message ->
            message.questions().get(0).name().toString().startsWith("mute")
                ? VirtualNet.LOST
                : after(1);
    IntStream.range(0, 200).forEach(i -> open(Question.of("mute" + i + ".example.test", Type.A)));
    List<RecordingListener> followers = new ArrayList<>();
    for (int i = 0; i < 2000; i++) {
      zone.add(Records.of("h" + i + ".example.test", Type.A, "192.0.2.7"));
      followers.add(open(Question.of("h" + i + ".example.test", Type.A)));
    }
    assertThat(counts).containsEntry(Activity.QUERY, LlqRequestQueue.WINDOW);
    assertThat(client.openSockets()).isLessThanOrEqualTo(LlqRequestQueue.WINDOW);
    time.advanceMillis(1000);
    assertThat(followers).allMatch(follower -> follower.records().size() == 1);
    dnsextd.restart();
    time.advanceMillis(59_000);
    assertThat(dnsextd.llqs()).isEqualTo(2000);
  }

  @Test
  void closingCancelsEachLlqOnceAndFreesTheSockets() {
    follow(BROWSE);
    RecordingListener closed = follow(HOST);
    closed.watch.close();
    closed.watch.close();
    open(Question.of("late.example.test", Type.A));
    source.close();
    time.advanceMillis(100_000);
    assertThat(cancels()).hasSize(2);
    assertThat(dnsextd.llqs()).isEqualTo(subscriptions).isZero();
    assertThat(client.openSockets()).isZero();
  }

  @Test
  void aListenerMayCloseTheSourceFromItsCallback() {
    RecordingListener follower = open(BROWSE);
    follower.afterCallback = source::close;
    time.advanceMillis(100_000);
    assertThat(follower.reports()).isOne();
    assertThat(dnsextd.llqs()).isZero();
    assertThat(client.openSockets()).isZero();
  }
}
