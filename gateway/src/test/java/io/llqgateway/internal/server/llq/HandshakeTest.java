package io.llqgateway.internal.server.llq;

import static io.llqgateway.internal.server.llq.ScriptedLlqClient.option;
import static io.llqgateway.internal.server.llq.ScriptedLlqClient.options;
import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.testkit.Records;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

class HandshakeTest extends LlqServerRig {
  private static final LlqOption REQUEST = LlqOption.of(LlqOption.SETUP, 0, 600);

  @Test
  void fourMessagesSetUpAnLlqAndDeliverItsAnswers() {
    ScriptedLlqClient client = client();
    client.sendSetup(PRINTERS);
    DnsMessage challenge = client.receive();
    assertThat(challenge.id()).isEqualTo(client.messageId);
    assertThat(challenge.flags()).isEqualTo(Header.QR | Header.AA);
    assertThat(challenge.answers()).isEmpty();
    assertThat(option(challenge).id()).isNotZero();

    client.messageId++;
    client.send(option(challenge));
    DnsMessage ack = client.receive();
    assertThat(ack.id()).isEqualTo(client.messageId);
    assertThat(option(ack)).isEqualTo(option(challenge));
    assertThat(ack.answers()).containsExactly(printer("A"));
    time.advanceMillis(20_000);
    assertThat(client.isSilent()).isTrue();
  }

  @Test
  void anUnansweredChallengeHoldsNothingAndIsNeverResent() {
    ScriptedLlqClient client = client();
    client.setUp(PRINTERS);
    time.advanceMillis(60_000);
    assertThat(client.isSilent()).isTrue();
    assertThat(llqs()).isZero();
    assertThat(upstream.opened()).isZero();
  }

  @ParameterizedTest
  @CsvSource({"0,10", "9,10", "60,60", "7200,900", "4294967295,900"})
  void theLeaseIsClamped(long wished, long granted) {
    ScriptedLlqClient client = client();
    client.lease = wished;
    assertThat(client.setUp(PRINTERS).leaseSeconds()).isEqualTo(granted);
  }

  @ParameterizedTest
  @CsvSource({"899,0", "930,4", "16384,4"})
  void aChallengeIsGoodForItsLease(int secondsLate, int error) {
    ScriptedLlqClient client = client();
    client.setUp(PRINTERS);
    time.advanceMillis(secondsLate * 1000L);
    client.send(client.granted);
    assertThat(option(client.receive()).error()).isEqualTo(error);
  }

  @Test
  void aChallengeServesOnlyItsClientQuestionIdAndLease() {
    ScriptedLlqClient client = client();
    LlqOption challenge = client.setUp(PRINTERS);
    ScriptedLlqClient otherPort = client();
    otherPort.send(List.of(PRINTERS), List.of(challenge));
    assertThat(option(otherPort.receive()).error()).isEqualTo(LlqOption.NO_SUCH_LLQ);
    client.send(List.of(SCANNERS), List.of(challenge));
    assertThat(option(client.receive()).error()).isEqualTo(LlqOption.NO_SUCH_LLQ);
    client.send(LlqOption.of(LlqOption.SETUP, challenge.id(), 899));
    assertThat(option(client.receive()).error()).isEqualTo(LlqOption.NO_SUCH_LLQ);
    for (int bit = 0; bit < Long.SIZE; bit++) {
      client.send(LlqOption.of(LlqOption.SETUP, challenge.id() ^ (1L << bit), 900));
      assertThat(option(client.receive()).error()).isEqualTo(LlqOption.NO_SUCH_LLQ);
    }
    assertThat(upstream.opened()).isZero();
  }

  @Test
  void aRepeatedSetupGetsTheSameChallengeAndTheAnswersAgainAsAnEvent() {
    ScriptedLlqClient client = client();
    LlqOption first = client.setUp(PRINTERS);
    time.advanceMillis(6000);
    assertThat(client.setUp(PRINTERS)).isEqualTo(first);
    client.send(first);
    assertThat(client.receive().answers()).containsExactly(printer("A"));
    client.catchUp();
    assertThat(client.view).containsExactly(printer("A"));
  }

  @Test
  void aHandshakeSurvivesAFloodOfOtherSetups() {
    set(Options.UDP_ANSWER_RATE, "0");
    ScriptedLlqClient client = client();
    client.setUp(PRINTERS);
    time.advanceMillis(1);
    IntStream.range(0, 5000).forEach(i -> client().setUp(PRINTERS));
    client.send(client.granted);
    assertThat(client.receive().answers()).containsExactly(printer("A"));
    assertThat(llqs()).isOne();
  }

  @Test
  void aRepeatedChallengeResponseGetsTheSameAnswersAndTheRemainingLease() {
    ScriptedLlqClient client = subscriber();
    time.advanceMillis(2000);
    publish(printer("B"));
    DnsMessage earlyEvent = client.receive();
    client.send(client.granted);
    DnsMessage ack = client.receive();
    assertThat(ack.answers()).containsExactly(printer("A"));
    assertThat(option(ack).leaseSeconds()).isEqualTo(898);
    assertThat(client.receive()).isEqualTo(earlyEvent);
    assertThat(llqs()).isOne();
  }

  @Test
  void aLateCopyOfTheSetupGetsNoChallenge() {
    ScriptedLlqClient client = subscriber();
    client.sendSetup(PRINTERS);
    assertThat(client.isSilent()).isTrue();
  }

  @Test
  void aNewSetupGetsANewIdAndReplacesTheOldLlq() {
    ScriptedLlqClient client = subscriber();
    for (int i = 0; i < 50; i++) {
      long oldId = client.granted.id();
      client.messageId++;
      assertThat(option(client.subscribe(PRINTERS)).id()).isNotEqualTo(oldId);
    }
    publish(printer("B"));
    assertThat(client.catchUp()).hasSize(1);
    assertThat(llqs()).isOne();
  }

  @Test
  void aLateChallengeResponseDoesNotReviveACancelledLlq() {
    ScriptedLlqClient client = subscriber();
    client.refresh(0);
    client.send(client.granted);
    assertThat(option(client.receive()).error()).isEqualTo(LlqOption.NO_SUCH_LLQ);
    assertThat(client.subscribe(PRINTERS).answers()).containsExactly(printer("A"));
  }

  @Test
  void questionsInOneMessageSucceedOrFailSeparately() {
    DnsRecord scanner = Records.ptr("_scanner._tcp.example.test", "S._scanner._tcp.example.test");
    upstream.set(SCANNERS, List.of(scanner));
    List<Question> questions =
        List.of(
            PRINTERS,
            Question.of("example.test", Type.ANY),
            SCANNERS,
            Question.of("a.invalid", Type.A));
    ScriptedLlqClient client = client();
    byte[] setup = client.encode(questions, Collections.nCopies(4, REQUEST.toEdnsOption()));
    client.send(setup);
    DnsMessage challenge = client.receive();
    assertThat(client.lastLength).isLessThanOrEqualTo(setup.length);
    assertThat(challenge.questions()).isEqualTo(questions);
    assertThat(challenge.rcode()).isZero();
    assertThat(options(challenge))
        .extracting(LlqOption::error)
        .containsExactly(0, LlqOption.FORMAT_ERR, 0, LlqOption.UNKNOWN_ERR);

    client.send(questions, options(challenge));
    DnsMessage ack = client.receive();
    assertThat(options(ack)).isEqualTo(options(challenge));
    assertThat(ack.answers()).containsExactly(printer("A"), scanner);

    client.send(
        List.of(PRINTERS, SCANNERS),
        List.of(
            LlqOption.of(LlqOption.REFRESH, options(ack).get(0).id(), 60),
            LlqOption.of(LlqOption.REFRESH, options(ack).get(2).id(), 0)));
    assertThat(options(client.receive()))
        .extracting(LlqOption::leaseSeconds)
        .containsExactly(60L, 0L);
    assertThat(llqs()).isOne();
  }

  @ParameterizedTest
  @CsvSource({
    "2,1,12,1,5",
    "0,1,12,1,5",
    "1,9,12,1,3",
    "1,3,12,1,3",
    "1,1,255,1,3",
    "1,1,252,1,3",
    "1,1,12,255,3",
    "1,1,12,254,3",
    "1,1,12,0,3",
    "1,1,16,1,2"
  })
  void errorsGoInTheOptionUnderRcodeZero(
      int version, int opcode, int type, int dnsClass, int error) {
    set(Options.STATIC_TYPE, "TXT");
    ScriptedLlqClient client = client();
    client.send(
        List.of(new Question(PRINTERS.name(), type, dnsClass)),
        List.of(new LlqOption(version, opcode, 0, 0, 600)));
    DnsMessage reply = client.receive();
    assertThat(reply.rcode()).isZero();
    assertThat(option(reply)).isEqualTo(new LlqOption(1, LlqOption.SETUP, error, 0, 0));
  }

  @ParameterizedTest
  @CsvSource({
    "1,1,0,1",
    "1,1,16,1",
    "1,1,20,1",
    "2,1,18,2",
    "1,2,18,1",
    "0,1,18,1",
    "40,1,18,1",
    "100,100,18,1"
  })
  void malformedOrMiscountedOptionsGetFormatErr(
      int questions, int options, int optionLength, int errors) {
    ScriptedLlqClient client = client();
    EdnsOption option =
        new EdnsOption(EdnsOption.LLQ, Arrays.copyOf(REQUEST.toEdnsOption().data(), optionLength));
    client.send(
        client.encode(
            Collections.nCopies(questions, PRINTERS), Collections.nCopies(options, option)));
    DnsMessage reply = client.receive();
    assertThat(reply.rcode()).isZero();
    assertThat(options(reply))
        .hasSize(errors)
        .allMatch(error -> error.error() == LlqOption.FORMAT_ERR);
  }

  @Test
  void aNameWithoutAnUpstreamIsRefused() {
    ScriptedLlqClient client = client();
    client.sendSetup(Question.of("a.invalid", Type.A));
    DnsMessage reply = client.receive();
    assertThat(reply.rcode()).isEqualTo(Rcode.REFUSED);
    assertThat(option(reply).error()).isEqualTo(LlqOption.UNKNOWN_ERR);
  }

  @Test
  void anEventPortInTheErrorFieldIsNoError() {
    ScriptedLlqClient client = ScriptedLlqClient.tcp(time, clients, gateway.address());
    client.send(List.of(PRINTERS), List.of(new LlqOption(1, LlqOption.SETUP, 5353, 0, 600)));
    assertThat(option(client.receive()).error()).isZero();
  }

  @Test
  void aSlowUpstreamGetsAnEmptyAckAfterASecondAndEventsLater() {
    ScriptedLlqClient client = client();
    client.send(client.setUp(SCANNERS));
    time.advanceMillis(999);
    assertThat(client.isSilent()).isTrue();
    time.advanceMillis(1);
    assertThat(client.receive().answers()).isEmpty();
    DnsRecord scanner = Records.ptr("_scanner._tcp.example.test", "S.example.test");
    upstream.set(SCANNERS, List.of(scanner));
    time.settle();
    client.catchUp();
    assertThat(client.view).containsExactly(scanner);
  }

  @ParameterizedTest
  @CsvSource({"0,1232", "100,512", "700,512", "1100,1024", "4096,1232"})
  void answersBeyondThePacketSizeFollowAsEvents(int stated, int limit) {
    publish(printers(200));
    ScriptedLlqClient client = client();
    client.payloadSize = stated;
    DnsMessage ack = client.subscribe(PRINTERS);
    assertThat(client.lastLength).isBetween(limit - 40, limit);
    assertThat(ack.has(Header.TC)).isFalse();
    assertThat(client.catchUp()).isNotEmpty().allMatch(size -> size <= limit);
    assertThat(client.view).containsExactlyInAnyOrderElementsOf(printers(200));
  }

  @Test
  void additionalRecordsComeFromLiveFeedsAndAreDroppedBeforeAnswers() {
    DnsRecord service = Records.of("A._ipp._tcp.example.test", Type.SRV, "0 0 631 a.example.test.");
    Question instance = Question.of(service.name(), Type.SRV);
    upstream.set(instance, List.of(service));
    client().subscribe(instance);
    assertThat(client().subscribe(PRINTERS).additional()).containsExactly(service);

    publish(Stream.concat(Stream.of(printer("A")), printers(100).stream()).toList());
    DnsMessage full = client().subscribe(PRINTERS);
    assertThat(full.answers()).contains(printer("A"));
    assertThat(full.additional()).isEmpty();
  }

  @Test
  void anAliasIsTheAnswer() {
    DnsRecord alias = Records.of("_ipp._tcp.example.test", Type.CNAME, "other.example.test.");
    publish(alias);
    assertThat(client().subscribe(PRINTERS).answers()).containsExactly(alias);
  }

  @ParameterizedTest
  @CsvSource({"false", "true"})
  void aLateResponseFromAnEarlierHandshakeDoesNotReplaceTheNewerLlq(boolean afterItsSetup) {
    ScriptedLlqClient client = subscriber();
    LlqOption earlier = client.granted;
    client.messageId++;
    client.subscribe(PRINTERS);
    LlqOption newer = client.granted;
    if (afterItsSetup) {
      client.messageId--;
      client.setUp(PRINTERS);
      client.granted = newer;
    }
    client.send(earlier);
    assertThat(client.isSilent()).isTrue();
    assertThat(client.refresh(60).error()).isZero();
  }

  @Test
  void answersThatARepeatedAckHasNoRoomForFollowAsEvents() {
    publish(printers(30));
    upstream.set(
        SCANNERS,
        IntStream.range(0, 30)
            .mapToObj(
                i ->
                    Records.ptr(
                        "_scanner._tcp.example.test", "Scanner in room " + i + ".example.test"))
            .toList());
    ScriptedLlqClient client = client();
    LlqOption scanners = client.setUp(SCANNERS);
    assertThat(client.subscribe(PRINTERS).answers()).hasSize(30);
    client.view.clear();

    client.send(List.of(SCANNERS, PRINTERS), List.of(scanners, client.granted));
    assertThat(client.receive().answers()).hasSizeLessThan(60);
    client.catchUp();
    assertThat(client.view).containsExactlyInAnyOrderElementsOf(printers(30));
  }
}
