package io.llqgateway.internal.source.llq;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.Zone;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** The client against a scripted server that keeps to RFC 8764. */
class LlqSourceRfcTest extends LlqSourceRig {
  private static final long HOUR = 3_600_000;

  private IpEndpoint subscriber;
  private long llqId = 100;
  private int error = LlqOption.NO_ERROR;
  private long lease = 1000;
  private int answersInAck = Integer.MAX_VALUE;
  private boolean speaksLlq = true;
  private List<DnsRecord> foreign = List.of();
  private Consumer<Runnable> plainReplies = Runnable::run;

  LlqSourceRfcTest() {
    super(2);
    zone.add(ONE);
    server.bindUdp(PORT, (from, bytes) -> serve(from, Zone.parse(bytes)));
  }

  private void serve(IpEndpoint from, DnsMessage request) {
    LlqOption option = LlqOption.firstIn(request);
    if (option == null || !speaksLlq) {
      plainReplies.accept(() -> server.sendUdp(PORT, from, withForeign(zone.answer(request))));
    } else if (!request.isResponse()) {
      subscriber = from;
      llqId += option.id() == 0 ? 1 : 0;
      boolean known = option.id() == 0 || option.id() == llqId;
      boolean ack = option.opcode() == LlqOption.SETUP && option.id() != 0;
      send(
          request.id(),
          new LlqOption(1, option.opcode(), known ? error : LlqOption.NO_SUCH_LLQ, llqId, lease),
          zone.records(BROWSE).stream().limit(ack ? answersInAck : 0).toList());
    }
  }

  private void send(int id, LlqOption option, List<DnsRecord> answers) {
    Edns edns = Edns.of(0, List.of(option.toEdnsOption()));
    server.sendUdp(
        PORT,
        subscriber,
        withForeign(DnsMessage.of(id, Header.QR, BROWSE, edns).withAnswers(answers)));
  }

  private byte[] withForeign(DnsMessage message) {
    return message
        .withAnswers(Stream.concat(message.answers().stream(), foreign.stream()).toList())
        .toBytes();
  }

  private void event(int id, DnsRecord... changes) {
    send(id, LlqOption.of(LlqOption.EVENT, llqId, 0), List.of(changes));
    time.settle();
  }

  private RecordingListener followAs(boolean configured) {
    start(configured, 30);
    return follow(BROWSE);
  }

  @Test
  void aSilentDiscoveredServerGetsThreeSetupsAndThenNoneForAnHour() {
    weather = m -> LlqOption.firstIn(m) != null ? VirtualNet.LOST : VirtualNet.AT_ONCE;
    RecordingListener follower = followAs(false);
    time.advanceMillis(13_999);
    assertThat(follower.outageKinds()).isEmpty();
    time.advanceMillis(1 + HOUR);
    assertThat(follower.outageKinds()).containsExactly(SourceOutage.Kind.UNREACHABLE);
    assertThat(setups()).extracting(Sent::millis).containsExactly(0L, 2000L, 6000L, 14_000 + HOUR);
  }

  @Test
  void aDiscoveredServerIsRefreshedAtEightyNinetyAndNinetyFivePercentAndNeverAudited() {
    RecordingListener follower = followAs(false);
    time.advanceMillis(800_000);
    weather = message -> VirtualNet.LOST;
    time.advanceMillis(999_999);
    assertThat(follower.outageKinds()).isEmpty();
    time.advanceMillis(1);
    assertThat(follower.outageKinds()).containsExactly(SourceOutage.Kind.UNREACHABLE);
    assertThat(refreshes())
        .extracting(Sent::millis)
        .containsExactly(800_000L, 1_600_000L, 1_700_000L, 1_750_000L);
    assertThat(zone.queries()).isOne();
  }

  @Test
  void aLeaseShorterThanTheCheckIntervalIsRefreshedInTime() {
    lease = 10;
    followAs(true);
    time.advanceMillis(17_000);
    assertThat(refreshes()).extracting(Sent::millis).containsExactly(8000L, 16_000L);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void servFullIsRetriedWhenTheServerSays(boolean configured) {
    error = LlqOption.SERV_FULL;
    lease = 100;
    RecordingListener follower = followAs(configured);
    error = LlqOption.NO_ERROR;
    follower.watch.audit();
    time.advanceMillis(100_000);
    assertThat(follower.outageKinds()).containsExactly(SourceOutage.Kind.FULL);
    assertThat(setups()).extracting(Sent::millis).containsExactly(0L, 100_000L);
    assertThat(follower.records()).containsExactly(ONE);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void staticIsNeverAskedAgain(boolean configured) {
    error = LlqOption.STATIC;
    RecordingListener follower = followAs(configured);
    time.advanceMillis(3 * HOUR);
    assertThat(follower.outageKinds()).containsExactly(SourceOutage.Kind.STATIC);
    assertThat(sent).hasSize(1);
    assertThat(zone.queries()).isOne();
  }

  @ParameterizedTest
  @ValueSource(ints = {LlqOption.FORMAT_ERR, LlqOption.BAD_VERS, LlqOption.UNKNOWN_ERR, 99})
  void otherErrorsMeanNoLlqForAnHour(int code) {
    error = code;
    RecordingListener follower = followAs(false);
    time.advanceMillis(HOUR);
    assertThat(follower.outageKinds()).containsExactly(SourceOutage.Kind.UNSUPPORTED);
    assertThat(setups()).extracting(Sent::millis).containsExactly(0L, HOUR);
  }

  @Test
  void aConfiguredServerWithoutLlqIsTriedAtEachCheck() {
    speaksLlq = false;
    RecordingListener follower = followAs(true);
    assertThat(follower.outageKinds()).containsExactly(SourceOutage.Kind.UNSUPPORTED);
    assertThat(follower.reports()).isZero();
    speaksLlq = true;
    time.advanceMillis(30_000);
    assertThat(follower.records()).containsExactly(ONE);
  }

  @Test
  void aLateDuplicateChallengeIsNoEmptyAck() {
    weather =
        message ->
            message.isResponse() && !isPlainReply(message)
                ? (message.answers().isEmpty() ? List.of(0L, 1000L, 900_000_000L) : after(5))
                : VirtualNet.AT_ONCE;
    RecordingListener follower = followAs(true);
    time.advanceMillis(2000);
    assertThat(follower.records()).containsExactly(ONE);
    assertThat(follower.reports()).isOne();
    assertThat(counts).containsEntry(Activity.IGNORED, 2).containsEntry(Activity.QUERY, 1);
  }

  @Test
  void anEventThatOvertakesTheAckIsKept() {
    weather = m -> after(isPlainReply(m) || isEvent(m) || m.answers().isEmpty() ? 0 : 50);
    RecordingListener follower = followAs(false);
    zone.add(TWO);
    event(1, TWO);
    assertThat(acknowledgements()).hasSize(1);
    time.advanceMillis(50);
    assertThat(follower.records()).containsExactly(ONE, TWO);
  }

  @Test
  void aResentEventIsAcknowledgedButUndoesNothing() {
    RecordingListener follower = followAs(false);
    event(1, TWO);
    event(2, gone(TWO));
    event(1, TWO);
    assertThat(follower.records()).containsExactly(ONE);
    assertThat(follower.reports()).isEqualTo(3);
    assertThat(acknowledgements()).extracting(s -> s.message().id()).containsExactly(1, 2, 1);
  }

  @Test
  void aResendWhoseFirstCopyWasLostUndoesNothing() {
    RecordingListener follower = followAs(false);
    event(2, gone(TWO));
    time.advanceMillis(2000);
    event(1, TWO);
    time.advanceMillis(10_000);
    assertThat(follower.reports()).isOne();
  }

  @Test
  void aRepeatedMessageIdDoesNotHideAChange() {
    RecordingListener follower = followAs(false);
    event(0, TWO);
    event(0, gone(TWO));
    assertThat(follower.records()).containsExactly(ONE);
    time.advanceMillis(2000);
    zone.add(TWO);
    event(0, TWO);
    assertThat(follower.records()).containsExactly(ONE, TWO);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void recordsOfAnotherNameOrTypeAreDroppedFromAcksAndAudits(boolean answersQueries) {
    foreign =
        List.of(Records.ptr("other.example.test", "x.test"), Records.of(SERVICE, Type.TXT, "x"));
    if (!answersQueries) {
      zone.failWith(Rcode.REFUSED);
    }
    RecordingListener follower = followAs(true);
    time.advanceMillis(61_000);
    assertThat(follower.records()).containsExactly(ONE);
    assertThat(follower.reports()).isOne();
  }

  @Test
  void foreignRecordsUnknownIdsAndJunkAreDropped() {
    RecordingListener follower = followAs(true);
    event(1, Records.ptr("other.example.test", "x.test"), Records.of(SERVICE, Type.TXT, "x"));
    send(2, LlqOption.of(LlqOption.EVENT, llqId + 1, 0), List.of(TWO));
    time.settle();
    net.setWeather((from, to, bytes) -> VirtualNet.AT_ONCE);
    server.sendUdp(PORT, subscriber, new byte[] {1, 2, 3});
    time.settle();
    assertThat(follower.reports()).isOne();
    assertThat(acknowledgements()).hasSize(1);
    assertThat(counts).containsEntry(Activity.IGNORED, 2);
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1})
  void aPartialAckAfterNoSuchLlqMakesNothingFlicker(int inAck) {
    zone.add(TWO);
    RecordingListener follower = followAs(true);
    answersInAck = inAck;
    llqId++;
    time.advanceMillis(31_000);
    event(1, ONE, TWO);
    time.advanceMillis(60_000);
    assertThat(setups()).hasSize(2);
    assertThat(follower.reports()).isOne();
    assertThat(follower.outageKinds()).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aServerThatSpeaksOnlyLlqIsTakenAtItsWord(boolean refuses) {
    zone.add(TWO).failWith(Rcode.REFUSED);
    plainReplies = refuses ? Runnable::run : reply -> {};
    RecordingListener follower = followAs(true);
    time.advanceMillis(15_000);
    assertThat(follower.records()).containsExactly(ONE, TWO);

    answersInAck = 0;
    llqId++;
    time.advanceMillis(17_000);
    event(1, TWO);
    time.advanceMillis(10_000);
    assertThat(follower.everRemoved()).containsExactly(ONE);
    event(2, gone(TWO));
    assertThat(follower.records()).isEmpty();
    assertThat(follower.outageKinds()).isEmpty();
  }

  @Test
  void aResolversOldAnswerDoesNotOverruleADiscoveredServer() {
    queryPort = 53;
    server.bindUdp(
        53,
        (from, bytes) -> {
          DnsMessage query = Zone.parse(bytes);
          DnsMessage reply = DnsMessage.of(query.id(), Header.QR | Header.RA, BROWSE, null);
          server.sendUdp(53, from, reply.withAnswers(List.of(THREE)).toBytes());
        });
    RecordingListener follower = followAs(false);
    time.advanceMillis(250);
    assertThat(follower.records()).containsExactly(ONE);
    event(1, gone(ONE));
    assertThat(follower.records()).isEmpty();
  }
}
