package io.llqgateway.internal.server.llq;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.server.VirtualGateway;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.testkit.Garbage;
import io.llqgateway.internal.testkit.PushClientModel;
import io.llqgateway.internal.testkit.Records;
import java.lang.ref.WeakReference;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Type;

class MemoryTest extends LlqServerRig {
  private double held(String use) {
    return gateway.value("held.bytes", "use", use);
  }

  private double drops(String reason) {
    return gateway.value("drops", "reason", reason);
  }

  private ScriptedLlqClient subscriberTo(String name, int records) {
    Question question = Question.of(name, Type.PTR);
    upstream.set(question, List.of(Records.printers(name, records)));
    ScriptedLlqClient client = client();
    client.subscribe(question);
    client.catchUp();
    return client;
  }

  @Test
  void largeAnswersLeaveRoomForSmallOnesAndForChanges() {
    set(Options.MAX_LIVE_BYTES, "1m");
    ScriptedLlqClient early = subscriber();
    assertThat(subscriberTo("a.test", 2500).view).hasSize(2500);

    Question large = Question.of("b.test", Type.PTR);
    upstream.set(large, List.of(Records.printers("b.test", 1500)));
    ScriptedLlqClient refused = client();
    refused.send(refused.setUp(large));
    assertThat(drops("max_live_bytes")).isOne();
    assertThat(upstream.watched()).doesNotContain(large);

    assertThat(subscriberTo("c.test", 2).view).hasSize(2);
    publish(printers(1500));
    early.catchUp();
    assertThat(early.view).hasSize(1500);
  }

  @Test
  void spellingsCountUntilSetupsAreRefusedAndAllIsGivenBack() {
    set(Options.MAX_LIVE_BYTES, "32k");
    String name = "a".repeat(63) + "." + "b".repeat(63) + ".test";
    upstream.set(Question.of(name, Type.A), List.of());

    for (int i = 0; i < 127; i++) {
      ScriptedLlqClient client = client();
      String spelling = name.substring(0, i).toUpperCase(Locale.ROOT) + name.substring(i);
      if (client.setUp(Question.of(spelling, Type.A)).error() == 0) {
        client.send(client.granted);
      }
    }

    assertThat(llqs()).isBetween(100.0, 120.0);
    assertThat(gateway.value("refusals", "reason", "max_live_bytes")).isEqualTo(127 - llqs());
    time.advance(Duration.ofMinutes(20));
    assertThat(held("live")).isZero();
  }

  @Test
  void largeRequestsWaitForAnUpstreamOnlyWithinTheBudget() {
    set(Options.MAX_BACKLOG_BYTES, "100k");
    Edns padded = Edns.of(512, List.of(new EdnsOption(EdnsOption.PADDING, new byte[30_000])));

    for (Edns edns : Arrays.asList(padded, padded, padded, null)) {
      clients.sendUdp(1, gateway.address(), DnsMessage.of(1, 0, SCANNERS, edns).toBytes());
    }
    time.settle();
    upstream.failForwarded();
    time.settle();

    assertThat(gateway.value("refusals", "reason", "max_backlog_bytes")).isEqualTo(2);
    assertThat(gateway.value("refusals", "reason", "upstream_unavailable")).isEqualTo(2);
    assertThat(held("backlog")).isZero();
  }

  @Test
  void aRequestIsFreeOnceItIsAnswered() {
    byte[] large =
        DnsMessage.of(
                1,
                0,
                Question.of(SCANNERS.name().toString(), Type.TKEY),
                Edns.of(512, List.of(new EdnsOption(EdnsOption.PADDING, new byte[30_000]))))
            .toBytes();
    clients.sendUdp(1, gateway.address(), large);
    time.settle();
    WeakReference<byte[]> request = new WeakReference<>(upstream.relayed.remove(0));
    assertThat(held("backlog")).isGreaterThan(30_000);
    assertThat(Garbage.isCollected(request)).isFalse();

    upstream.relayCallback.failed("no reply");
    upstream.relayCallback = null;
    time.settle();

    assertThat(held("backlog")).isZero();
    assertThat(Garbage.isCollected(request)).isTrue();
  }

  @Test
  void everyChangedQuestionIsChargedForItsSlowClientASecondLater() {
    double oldSets = 0;
    for (int i = 0; i < 200; i++) {
      subscriberTo("q" + i + ".test", 1);
      oldSets += RecordSet.of(Records.printers("q" + i + ".test", 1)).heapSize();
    }
    time.advanceMillis(2000);
    for (int i = 0; i < 200; i++) {
      upstream.set(Question.of("q" + i + ".test", Type.PTR), List.of());
    }

    time.advanceMillis(999);
    assertThat(held("backlog")).isZero();
    time.advanceMillis(1);
    assertThat(held("backlog")).isEqualTo(oldSets);
  }

  @Test
  void slowClientsAtOldSetsAreEndedAndPromptClientsAreNot() {
    set(Options.MAX_BACKLOG_BYTES, "100k");
    ScriptedLlqClient prompt = subscriber();
    for (int i = 0; i < 5; i++) {
      publish(printers(200 + i));
      prompt.catchUp();
      subscriber().catchUp();
    }
    publish(printers(1));
    prompt.catchUp();
    time.advanceMillis(3000);

    assertThat(drops("max_backlog_bytes")).isEqualTo(3);
    assertThat(held("backlog")).isBetween(80_000.0, 102_400.0);
    time.advanceMillis(15_000);
    assertThat(llqs()).isOne();
    assertThat(held("backlog")).isZero();
  }

  @Test
  void sessionsThatStallAtOldSetsAreDroppedBeyondTheBudget() {
    set(Options.MAX_BACKLOG_BYTES, "1600k");
    TlsPeer tls = new TlsPeer(VirtualGateway.CERTIFICATE_NAME, null);
    for (int i = 0; i < 4; i++) {
      publish(printers(3000 + i));
      PushClientModel session =
          new PushClientModel(clients, gateway.host.at(VirtualGateway.TLS_PORT), tls, false);
      time.settle();
      session.stream().setReading(false);
      session.subscribe(PRINTERS);
      time.settle();
      publish(List.of());
    }

    assertThat(drops("max_backlog_bytes")).isEqualTo(2);
    time.advance(Duration.ofMinutes(2));
    assertThat(held("backlog") + held("live")).isZero();
  }
}
