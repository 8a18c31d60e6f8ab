package io.llqgateway.internal.server.llq;

import static io.llqgateway.internal.server.llq.ScriptedLlqClient.option;
import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.testkit.Records;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Type;

class EventTest extends LlqServerRig {
  @Test
  void aRenameIsARemoveWithTheMarkerTtlAndThenAnAdd() {
    ScriptedLlqClient client = subscriber();
    publish(printer("a"));
    DnsMessage event = client.apply(client.receive());
    assertThat(event.flags()).isEqualTo(Header.QR | Header.AA);
    assertThat(event.answers()).containsExactly(printer("A"), printer("a"));
    assertThat(event.answers()).extracting(DnsRecord::ttl).containsExactly(0xffffffff, Records.TTL);
  }

  @Test
  void anEventIsResentAfterTwoAndFourSecondsAndTheLlqEndsEightLater() {
    ScriptedLlqClient client = subscriber();
    publish(printer("B"));
    DnsMessage event = client.receive();
    for (int wait : new int[] {2000, 4000}) {
      time.advanceMillis(wait - 1);
      assertThat(client.isSilent()).isTrue();
      time.advanceMillis(1);
      assertThat(client.receive()).isEqualTo(event);
    }
    time.advanceMillis(7999);
    assertThat(llqs()).isOne();
    time.advanceMillis(1);
    assertThat(client.isSilent()).isTrue();
    assertThat(client.refresh(600).error()).isEqualTo(LlqOption.NO_SUCH_LLQ);
    assertThat(gateway.value("resends")).isEqualTo(2);
    assertThat(gateway.value("drops", "reason", "unacknowledged")).isOne();
  }

  @Test
  void changesDuringAnEventAreMergedIntoTheNext() {
    ScriptedLlqClient slow = subscriber();
    ScriptedLlqClient quick = subscriber();
    publish(printer("A"), printer("B"));
    DnsMessage first = slow.apply(slow.receive());
    publish(printer("C"));
    publish(printer("A"), printer("D"));
    quick.catchUp();
    assertThat(quick.view).containsExactlyInAnyOrder(printer("A"), printer("D"));
    assertThat(slow.isSilent()).isTrue();
    slow.acknowledge(first);
    assertThat(slow.receive().answers()).containsExactly(printer("B"), printer("D"));
  }

  @Test
  void onlyTheOwnerAcknowledgesAndOnlyWithTheEventsId() {
    ScriptedLlqClient client = subscriber();
    publish(printer("B"));
    DnsMessage event = client.receive();
    client().acknowledge(event);
    client.acknowledge(event.withId(event.id() ^ 1));
    time.advanceMillis(2000);
    assertThat(client.receive()).isEqualTo(event);

    client.send(
        new DnsMessage(
                event.id(), Header.QR, List.of(), List.of(), List.of(), List.of(), event.edns())
            .toBytes());
    time.advanceMillis(20_000);
    assertThat(client.isSilent()).isTrue();
    assertThat(llqs()).isOne();
  }

  @Test
  void messageIdsAreSpreadOutNeverZeroAndAllUsedBeforeAnyRepeats() {
    ScriptedLlqClient client = subscriber();
    List<Integer> ids = new ArrayList<>();
    List<List<DnsRecord>> states = List.of(List.of(), List.of(printer("A")));
    for (int i = 0; i < 2 * 0xffff; i++) {
      publish(states.get(i % 2));
      DnsMessage event = client.receive();
      ids.add(event.id());
      client.acknowledge(event);
    }
    assertThat(Set.copyOf(ids)).hasSize(0xffff).doesNotContain(0);
    assertThat(ids.subList(0xffff, ids.size())).isEqualTo(ids.subList(0, 0xffff));
    assertThat(IntStream.range(1, 1000).map(i -> ids.get(i) - ids.get(i - 1)).distinct().count())
        .isGreaterThan(950);
  }

  @Test
  void eachClientGetsItsOwnSpellingAndTheSameRdata() {
    List<ScriptedLlqClient> all = new ArrayList<>();
    for (int i = 0; i < 1000; i++) {
      StringBuilder name = new StringBuilder();
      "_ipp._tcp.example.test"
          .chars()
          .forEach(
              c ->
                  name.append((char) (time.random().nextBoolean() ? Character.toUpperCase(c) : c)));
      all.add(client());
      all.get(i).subscribe(Question.of(name.toString(), Type.PTR));
    }
    publish(printer("B"));
    for (ScriptedLlqClient client : all) {
      DnsMessage event = client.apply(client.receive());
      assertThat(event.questions().get(0).name().wire()).isEqualTo(client.question.name().wire());
      assertThat(client.view).containsExactly(printer("B"));
    }
    assertThat(upstream.opened()).isOne();
  }

  @Test
  void aNewTtlAloneIsNoEvent() {
    ScriptedLlqClient client = subscriber();
    publish(printer("A").withTtl(7));
    assertThat(client.isSilent()).isTrue();
  }

  @Test
  void aRecordLargerThanThePacketTravelsAlone() {
    Question question = Question.of("big.example.test", Type.TXT);
    DnsRecord big = Records.of("big.example.test", Type.TXT, ("x".repeat(250) + " ").repeat(8));
    DnsRecord small = Records.of("big.example.test", Type.TXT, "small");
    upstream.set(question, List.of(big, small));
    ScriptedLlqClient client = client();
    assertThat(client.subscribe(question).answers()).containsExactly(small);
    assertThat(client.receive().answers()).containsExactly(big);
  }

  @Test
  void anEventLeavesOutARecordWhoseTtlAloneChanged() {
    publish(printer("A"), printer("B"));
    ScriptedLlqClient client = subscriber();
    publish(printer("B").withTtl(7), printer("C"));
    assertThat(client.receive().answers()).containsExactly(printer("A"), printer("C"));
  }

  @Test
  void aFullSocketPausesTheFanOutAndLosesNothing() {
    ScriptedLlqClient client = subscriber();
    gateway.setWritable(false);
    publish(printer("B"));
    time.advanceMillis(30_000);
    assertThat(client.isSilent()).isTrue();
    gateway.setWritable(true);
    time.settle();
    client.catchUp();
    assertThat(client.view).containsExactly(printer("B"));
  }

  @Test
  void aRefreshExtendsTheLeaseAndCarriesNoAnswers() {
    ScriptedLlqClient client = subscriber();
    time.advanceMillis(899_999);
    client.send(LlqOption.of(LlqOption.REFRESH, client.granted.id(), 20));
    DnsMessage reply = client.receive();
    assertThat(reply.answers()).isEmpty();
    assertThat(option(reply)).isEqualTo(LlqOption.of(LlqOption.REFRESH, client.granted.id(), 20));
    time.advanceMillis(19_999);
    publish(printer("B"));
    assertThat(client.catchUp()).hasSize(1);

    time.advanceMillis(1);
    publish(printer("C"));
    assertThat(client.isSilent()).isTrue();
    assertThat(client.refresh(20))
        .isEqualTo(
            new LlqOption(1, LlqOption.REFRESH, LlqOption.NO_SUCH_LLQ, client.granted.id(), 0));
    time.advanceMillis(1100);
    assertThat(llqs()).isZero();
  }

  @Test
  void onlyTheOwnerRefreshesOrCancels() {
    ScriptedLlqClient client = subscriber();
    for (ScriptedLlqClient other :
        List.of(
            client(),
            ScriptedLlqClient.udp(time, net.host("10.0.0.3"), 40_000, gateway.address()))) {
      other.question = PRINTERS;
      other.granted = client.granted;
      assertThat(other.refresh(0).error()).isEqualTo(LlqOption.NO_SUCH_LLQ);
    }
    assertThat(client.refresh(0))
        .isEqualTo(LlqOption.of(LlqOption.REFRESH, client.granted.id(), 0));
    publish(printer("B"));
    assertThat(client.isSilent()).isTrue();
  }

  @Test
  void llqsThatComeAndGoInAnyOrderAreAllFound() {
    set(Options.SETUP_RATE, "0");
    set(Options.UDP_ANSWER_RATE, "0");
    List<ScriptedLlqClient> live = new ArrayList<>();
    for (int step = 0; step < 8000; step++) {
      if (live.isEmpty() || time.random().nextInt(10) < (step < 4000 ? 7 : 3)) {
        live.add(subscriber());
      } else {
        assertThat(live.remove(time.random().nextInt(live.size())).refresh(0).error()).isZero();
      }
    }
    live.forEach(client -> assertThat(client.refresh(60).error()).isZero());
    assertThat(llqs()).isEqualTo(live.size());
  }

  @Test
  void overTcpEventsUseTheConnectionAndLlqsEndWithIt() {
    ScriptedLlqClient client = ScriptedLlqClient.tcp(time, clients, gateway.address());
    client.subscribe(PRINTERS);
    time.advanceMillis(120_000);
    publish(printers(100));
    assertThat(client.catchUp()).hasSize(1);
    assertThat(client.view).hasSize(100);
    client.stream.close();
    time.settle();
    assertThat(llqs()).isZero();
  }

  @Test
  void ipv6ClientsAreServed() {
    ScriptedLlqClient client = clientOn(net.host("fd00::7"));
    client.subscribe(PRINTERS);
    publish(printer("B"));
    client.catchUp();
    assertThat(client.view).containsExactly(printer("B"));
  }
}
