package io.llqgateway.internal.server.llq;

import static io.llqgateway.internal.server.llq.ScriptedLlqClient.option;
import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.testkit.VirtualHost;
import java.time.Duration;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

class LimitsTest extends LlqServerRig {
  private static Question numbered(int number) {
    return Question.of("q" + number + ".example.test", Type.PTR);
  }

  private int errorOfSetup(VirtualHost host, Question question) {
    upstream.set(question, List.of());
    ScriptedLlqClient client = clientOn(host);
    LlqOption challenge = client.setUp(question);
    if (challenge.error() == 0) {
      client.send(challenge);
      return option(client.receive()).error();
    }
    assertThat(challenge.leaseSeconds()).as("the retry time").isBetween(60L, 120L);
    return challenge.error();
  }

  @ParameterizedTest
  @CsvSource({
    "max-subscriptions,false,1",
    "max-subscriptions-per-question,false,1",
    "max-subscriptions-per-client,false,0",
    "max-questions,true,1",
    "max-questions-per-client,true,0"
  })
  void beyondALimitTheAnswerIsServFullWithARetryTime(
      String limit, boolean distinct, int errorForOthers) {
    set(
        Options.all().stream()
            .filter(option -> option.name().equals(limit))
            .findFirst()
            .orElseThrow(),
        "2");
    IntFunction<Question> question = i -> numbered(distinct ? i : 0);
    assertThat(IntStream.range(0, 3).map(i -> errorOfSetup(clients, question.apply(i))))
        .containsExactly(0, 0, LlqOption.SERV_FULL);
    assertThat(gateway.value("refusals", "reason", limit.replace('-', '_'))).isOne();
    assertThat(errorOfSetup(net.host("10.0.0.3"), question.apply(3))).isEqualTo(errorForOthers);

    time.advance(Duration.ofMinutes(16));
    assertThat(errorOfSetup(clients, question.apply(4))).isZero();
  }

  @Test
  void challengesHeldInReserveCannotPassALimit() {
    set(Options.MAX_SUBSCRIPTIONS, "1");
    ScriptedLlqClient late = client();
    late.setUp(PRINTERS);
    subscriber();
    late.send(late.granted);
    assertThat(option(late.receive()).error()).isEqualTo(LlqOption.SERV_FULL);
  }

  @Test
  void anIpv6PrefixIsOneClientAndLoopbackIsExempt() {
    set(Options.MAX_SUBSCRIPTIONS_PER_CLIENT, "1");
    assertThat(
            Stream.of("fd00::1", "fd00::2", "fd00:0:0:1::1", "127.0.0.2", "127.0.0.2")
                .map(address -> errorOfSetup(net.host(address), PRINTERS)))
        .containsExactly(0, LlqOption.SERV_FULL, 0, 0, 0);
  }

  @Test
  void aConnectionHasItsOwnLimit() {
    set(Options.MAX_SUBSCRIPTIONS_PER_SESSION, "1");
    ScriptedLlqClient client = ScriptedLlqClient.tcp(time, clients, gateway.address());
    client.subscribe(PRINTERS);
    assertThat(client.setUp(SCANNERS).error()).isEqualTo(LlqOption.SERV_FULL);
  }

  @Test
  void aBriefOverloadIsDroppedAndALastingOneRefused() {
    set(Options.SETUP_RATE, "1");
    for (int tenth = 0; tenth < 200; tenth++) {
      ScriptedLlqClient client = client();
      client.send(client.setUp(PRINTERS));
      if (!client.isSilent() && option(client.receive()).error() != 0) {
        assertThat(tenth).isGreaterThan(150);
      }
      time.advanceMillis(100);
    }
    assertThat(llqs()).isBetween(24.0, 25.0);
    assertThat(gateway.value("drops", "reason", "setup_rate")).isGreaterThan(100);
    assertThat(gateway.value("refusals", "reason", "setup_rate")).isGreaterThan(30);
  }

  @Test
  void repliesToAnUnverifiedAddressAreRateLimitedButRefreshesAreNot() {
    ScriptedLlqClient subscriber = subscriber();
    time.advanceMillis(1000);
    set(Options.UDP_ANSWER_RATE, "2");
    int answered = 0;
    for (int i = 0; i < 100; i++) {
      ScriptedLlqClient forged = client();
      forged.sendSetup(PRINTERS);
      answered += forged.isSilent() ? 0 : 1;
    }
    assertThat(answered).isEqualTo(10);
    assertThat(subscriber.refresh(60).error()).isZero();
  }

  @Test
  void aClientOutsideAllowIsRefusedInNoMoreBytesThanItSent() {
    ScriptedLlqClient outsider = clientOn(net.host("192.0.2.9"));
    outsider.sendSetup(PRINTERS);
    DnsMessage reply = outsider.receive();
    assertThat(reply.withEdns(null))
        .isEqualTo(DnsMessage.of(outsider.messageId, Header.QR | Rcode.REFUSED, PRINTERS, null));
    assertThat(outsider.lastLength)
        .isLessThanOrEqualTo(
            outsider.encode(
                    List.of(PRINTERS), List.of(LlqOption.of(LlqOption.SETUP, 0, 60).toEdnsOption()))
                .length);
  }

  @Test
  void damagedSetupsNeverCrashOrAmplifyAndResponsesAreNeverAnswered() {
    set(Options.UDP_ANSWER_RATE, "0");
    ScriptedLlqClient client = client();
    byte[] setup =
        client.encode(
            List.of(PRINTERS, SCANNERS),
            Collections.nCopies(2, LlqOption.of(LlqOption.SETUP, 0, 60).toEdnsOption()));
    for (int i = 0; i < 20_000; i++) {
      byte[] damaged =
          Arrays.copyOf(setup, i % 4 == 0 ? time.random().nextInt(3, setup.length) : setup.length);
      damaged[time.random().nextInt(damaged.length)] = (byte) time.random().nextInt();
      client.send(damaged);
      if ((damaged[2] & 0x80) != 0 || damaged.length < Header.LENGTH) {
        assertThat(client.isSilent()).isTrue();
      }
      while (!client.isSilent()) {
        boolean challenges =
            ScriptedLlqClient.options(client.receive()).stream()
                .anyMatch(option -> option.error() == 0);
        assertThat(client.lastLength).isLessThanOrEqualTo(damaged.length + (challenges ? 0 : 44));
      }
    }
    assertThat(gateway.value("refusals", "reason", "malformed")).isGreaterThan(5000);
    assertThat(llqs()).isZero();
  }

  @Test
  void aQuestionCountsAgainstItsClientEvenIfCancelledBeforeItsFeedOpens() {
    set(Options.MAX_QUESTIONS_PER_CLIENT, "1");
    ScriptedLlqClient client = client();
    LlqOption challenge = client.setUp(PRINTERS);
    client.send(
        List.of(PRINTERS, PRINTERS),
        List.of(challenge, LlqOption.of(LlqOption.REFRESH, challenge.id(), 0)));
    assertThat(llqs()).isZero();
    assertThat(errorOfSetup(clients, numbered(1))).isEqualTo(LlqOption.SERV_FULL);
  }
}
