package io.llqgateway.internal.source.llq;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Recordings;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.Zone;
import java.util.ArrayDeque;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.xbill.DNS.Rcode;

/** The client against the real dnsextd's bytes, with only the message IDs of replies changed. */
class LlqSourceReplayTest extends LlqSourceRig {
  private final ArrayDeque<byte[]> replies = new ArrayDeque<>();
  private List<Recordings.Step> steps;
  private IpEndpoint subscriber;

  LlqSourceReplayTest() {
    super(3);
    server.bindUdp(
        PORT,
        (from, bytes) -> {
          DnsMessage request = Zone.parse(bytes);
          LlqOption option = LlqOption.firstIn(request);
          if (option == null) {
            server.sendUdp(PORT, from, zone.answer(request).toBytes());
          } else if (!request.isResponse()
              && !replies.isEmpty()
              && LlqOption.firstIn(Zone.parse(replies.peek())).opcode() == option.opcode()) {
            subscriber = from;
            Bytes.put16(replies.peek(), Header.ID_AT, request.id());
            server.sendUdp(PORT, from, replies.remove());
          }
        });
    start(true, 30);
  }

  private byte[] bytes(int step) {
    return steps.get(step - 1).bytes();
  }

  private DnsMessage message(int step) {
    return Zone.parse(bytes(step));
  }

  private void mirror(int step) {
    for (DnsRecord record : message(step).answers()) {
      if (record.isRemove()) {
        zone.remove(record);
      } else {
        zone.add(record.withTtl(Records.TTL));
      }
    }
  }

  private RecordingListener handshake(String scenario, int challenge, int ack) {
    steps = Recordings.scenario(Recordings.DNSEXTD, scenario);
    replies.add(bytes(challenge));
    if (ack > 0) {
      replies.add(bytes(ack));
      mirror(ack);
    }
    return follow(message(challenge).questions().get(0));
  }

  private void deliver(int step) {
    server.sendUdp(PORT, subscriber, bytes(step));
    time.settle();
  }

  @ParameterizedTest
  @CsvSource({
    "lifecycle, 2, 4, 7 11, 1",
    "lease-limits, 14, 16, '', 1",
    "challenge-response-checks, 2, 9, '', 1",
    "two-questions-one-opt, 3, 6, '', 1",
    "cname, 2, 4, '', 1",
    "name-becomes-cname, 2, 4, '', 0",
    "no-such-name, 2, 4, '', 0",
    "srv-no-additionals, 2, 4, '', 1",
    "letter-case, 2, 4, '', 1",
    "port-and-address-change, 2, 4, '', 1",
    "setup-on-port-53, 2, 4, '', 1",
    "unacknowledged-event, 2, 4, 7 10, 2",
    "change-detection, 2, 4, 15 20, 1",
    "event-between-challenge-and-response, 2, 6, '', 1",
    "large-answer-set, 2, 4, '', 100",
    "event-over-limit, 2, 4, 9, 1",
  })
  void followsTheRecordedAnswers(String scenario, int challenge, int ack, String events, int size) {
    RecordingListener follower = handshake(scenario, challenge, ack);
    assertThat(sent.get(1).option()).isEqualTo(LlqOption.firstIn(message(challenge)));
    assertThat(sent.get(1).message().id()).isNotEqualTo(sent.get(0).message().id());
    for (String event : events.isEmpty() ? new String[0] : events.split(" ", -1)) {
      int step = Integer.parseInt(event);
      mirror(step);
      deliver(step);
      Sent acknowledgement = sent.get(sent.size() - 1);
      assertThat(acknowledgement.message().isResponse()).isTrue();
      assertThat(acknowledgement.message().id()).isEqualTo(message(step).id());
      assertThat(acknowledgement.message().questions()).isEqualTo(message(step).questions());
      assertThat(acknowledgement.message().answers()).isEmpty();
      assertThat(acknowledgement.option()).isEqualTo(LlqOption.firstIn(message(step)));
      assertThat(follower.records()).containsExactlyInAnyOrderElementsOf(zone.all());
    }
    assertThat(follower.isLive()).isTrue();
    assertThat(follower.records()).hasSize(size).containsExactlyInAnyOrderElementsOf(zone.all());
    assertThat(subscriptions).isOne();
  }

  @Test
  void refreshesAndCancelsAsRecorded() {
    RecordingListener follower = handshake("lifecycle", 2, 4);
    replies.addAll(List.of(bytes(14), bytes(16)));
    time.advanceMillis(59_000);
    follower.watch.close();
    time.advanceMillis(60_000);
    assertThat(refreshes()).hasSize(1);
    assertThat(cancels()).extracting(Sent::option).containsExactly(LlqOption.firstIn(message(15)));
    assertThat(counts).doesNotContainKey(Activity.IGNORED);
  }

  @Test
  void setsUpAgainAfterARestartAndReportsNothing() {
    RecordingListener follower = handshake("restart", 2, 4);
    replies.addAll(List.of(bytes(7), bytes(9)));
    time.advanceMillis(59_000);
    assertThat(replies).isEmpty();
    assertThat(subscriptions).isOne();
    assertThat(follower.reports()).isOne();
  }

  @Test
  void acceptsTheLeaseOfAStrayEntry() {
    handshake("stale-refresh-diverts-next-setup", 3, 0);
    assertThat(sent.get(1).option()).isEqualTo(LlqOption.firstIn(message(3)));
  }

  @Test
  void receivesOnlyItsOwnOfTwoLlqs() {
    RecordingListener follower = handshake("duplicate-setup", 2, 6);
    deliver(15);
    deliver(16);
    assertThat(follower.records()).hasSize(1);
    assertThat(acknowledgements()).hasSize(1);
  }

  @Test
  void cancelsAnLlqWhoseAckNeverComes() {
    RecordingListener follower = handshake("answer-set-over-limit", 2, 0);
    deliver(6);
    time.advanceMillis(7000);
    assertThat(cancels()).hasSize(1);
    assertThat(follower.reports()).isZero();
    assertThat(follower.outageKinds()).containsExactly(SourceOutage.Kind.UNSUPPORTED);
  }

  @Test
  void keepsTheAnswersWhenTheNameServerFails() {
    RecordingListener follower = handshake("name-server-error", 4, 6);
    zone.failWith(Rcode.REFUSED);
    deliver(9);
    assertThat(follower.records()).hasSize(1);
    assertThat(follower.outageKinds()).containsExactly(SourceOutage.Kind.REFUSED);
  }
}
