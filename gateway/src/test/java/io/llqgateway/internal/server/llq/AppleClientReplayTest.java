package io.llqgateway.internal.server.llq;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.LlqScanner;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.testkit.Recordings;
import io.llqgateway.internal.testkit.Records;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Plays what Apple's client really sent, with our LLQ-ID in place of the recorded one, and holds
 * each reply to what that client is known to accept.
 */
class AppleClientReplayTest extends LlqServerRig {
  static Stream<String> scenarios() {
    return Recordings.all(Recordings.MDNSRESPONDER).stream()
        .map(Recordings.Step::scenario)
        .distinct();
  }

  @ParameterizedTest
  @MethodSource("scenarios")
  void everyRecordedRequestGetsAReplyThatTheClientAccepts(String scenario) {
    ScriptedLlqClient client = client();
    Map<Question, LlqOption> challenges = new HashMap<>();
    Set<Question> established = new HashSet<>();
    for (Recordings.Step step : Recordings.scenario(Recordings.MDNSRESPONDER, scenario)) {
      byte[] bytes = step.bytes();
      int at = LlqScanner.find(bytes, bytes.length);
      if (!step.fromClient() || at == LlqScanner.NOT_FOUND) {
        continue;
      }
      DnsMessage sent = ScriptedLlqClient.parse(bytes);
      LlqOption option = ScriptedLlqClient.option(sent);
      Question question = sent.questions().get(0);
      if (sent.isResponse()) {
        acknowledgeAsRecorded(
            client, bytes, at, established.contains(question) ? challenges.get(question) : null);
        continue;
      }
      if (option.id() == 0) {
        time.advanceMillis(6000);
        upstream.set(question, List.of(instance(question, "first")));
        time.settle();
        drainEvents(client);
      } else {
        Bytes.put64(bytes, at + LlqScanner.ID_AT, challenges.get(question).id());
      }
      if (option.id() != 0 && option.opcode() == LlqOption.SETUP) {
        Bytes.put32(bytes, at + LlqScanner.LEASE_AT, (int) challenges.get(question).leaseSeconds());
        established.add(question);
      }
      client.send(bytes);
      DnsMessage reply = client.receive();
      checkReply(step, sent, reply);
      if (option.id() == 0) {
        challenges.put(question, ScriptedLlqClient.option(reply));
      }
      drainEvents(client);
    }
    assertThat(challenges).isNotEmpty();
  }

  private static DnsRecord instance(Question question, String label) {
    return DnsRecord.pointing(
        question.name(), question.type(), Records.TTL, question.name().prepend(label));
  }

  private static void checkReply(Recordings.Step step, DnsMessage sent, DnsMessage reply) {
    LlqOption asked = ScriptedLlqClient.option(sent);
    LlqOption given = ScriptedLlqClient.option(reply);
    assertThat(reply.id()).as("%s", step).isEqualTo(sent.id());
    assertThat(reply.flags()).isEqualTo(Header.QR | Header.AA | Header.RD);
    assertThat(reply.questions()).isEqualTo(sent.questions());
    assertThat(given)
        .as("%s", step)
        .extracting(LlqOption::version, LlqOption::opcode, LlqOption::error)
        .containsExactly(1, asked.opcode(), 0);
    assertThat(given.leaseSeconds() == 0)
        .isEqualTo(asked.leaseSeconds() == 0 && asked.opcode() == LlqOption.REFRESH);
    if (asked.id() == 0 || asked.opcode() == LlqOption.REFRESH) {
      assertThat(reply.answers()).isEmpty();
    } else {
      assertThat(reply.answers()).containsExactly(instance(sent.questions().get(0), "first"));
    }
  }

  /** The recorded acknowledgement must settle a fresh event, and get no reply. */
  private void acknowledgeAsRecorded(
      ScriptedLlqClient client, byte[] bytes, int at, LlqOption llq) {
    if (llq != null) {
      Question question = ScriptedLlqClient.parse(bytes).questions().get(0);
      upstream.set(question, List.of(instance(question, "at " + time.elapsed().toSeconds())));
      time.settle();
      Bytes.put16(bytes, Header.ID_AT, client.receive().id());
      Bytes.put64(bytes, at + LlqScanner.ID_AT, llq.id());
    }
    client.send(bytes);
    time.advanceMillis(2000);
    assertThat(client.isSilent()).isTrue();
  }

  private static void drainEvents(ScriptedLlqClient client) {
    while (!client.isSilent()) {
      client.acknowledge(client.receive());
    }
  }
}
