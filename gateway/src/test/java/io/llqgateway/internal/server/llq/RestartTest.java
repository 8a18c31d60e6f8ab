package io.llqgateway.internal.server.llq;

import static io.llqgateway.internal.server.llq.ScriptedLlqClient.option;
import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.server.MemoryStore;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.testkit.VirtualNet;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RestartTest extends LlqServerRig {
  RestartTest() {
    store = new MemoryStore();
  }

  private void crash(Duration down) {
    gateway.kill();
    time.advance(down);
    boot();
    time.settle();
  }

  @Test
  void clientsAreBroughtToTheCurrentDataWhateverTheyMissed() {
    List<ScriptedLlqClient> all = IntStream.range(0, 30).mapToObj(i -> subscriber()).toList();
    time.advanceMillis(1000);
    publish(printer("B"));
    for (int i = 0; i < all.size(); i++) {
      ScriptedLlqClient client = all.get(i);
      DnsMessage event = client.receive();
      if (i % 3 > 0) {
        client.apply(event);
      }
      if (i % 3 > 1) {
        client.acknowledge(event);
      }
    }
    settings = settings.with(Options.THREADS, "3");
    crash(Duration.ofSeconds(1));
    crash(Duration.ofSeconds(1));
    assertThat(all).allMatch(ScriptedLlqClient::isSilent);

    publish(printer("C"));
    for (ScriptedLlqClient client : all) {
      client.catchUp();
      assertThat(client.view).containsExactly(printer("C"));
      assertThat(client.refresh(60).error()).isZero();
    }
    time.advanceMillis(20_000);
    assertThat(all).allMatch(ScriptedLlqClient::isSilent);
  }

  @Test
  void aChallengeThatTheLastProcessMayHaveSentTooIsFollowedByTheAnswersAsAnEvent() {
    subscriber();
    crash(Duration.ofMillis(500));
    publish(printer("A"));
    ScriptedLlqClient early = client();
    early.send(early.setUp(PRINTERS));
    assertThat(early.receive().answers()).containsExactly(printer("A"));
    assertThat(early.receive().answers()).containsExactly(printer("A"));

    time.advanceMillis(4000);
    assertThat(subscriber().isSilent()).isTrue();
  }

  @Test
  void aRepeatedAckHasNoRecordThatTheEventAfterItRemoves() {
    ScriptedLlqClient client = subscriber();
    time.advanceMillis(1000);
    crash(Duration.ofMillis(100));
    publish(printer("B"));
    DnsMessage removesA = client.receive();
    publish(printer("A"), printer("B"));

    client.send(client.granted);

    assertThat(client.receive().answers()).doesNotContain(printer("A"));
    assertThat(client.receive()).isEqualTo(removesA);
  }

  @Test
  void aRecordIsStoredBeforeItIsPublished() {
    subscriber();
    List<Boolean> storedWhenSent = new ArrayList<>();
    net.setWeather(
        (from, to, message) -> {
          storedWhenSent.add(
              store.published().values().stream()
                  .anyMatch(published -> published.contains(printer("B"))));
          return VirtualNet.AT_ONCE;
        });
    publish(printer("B"));
    assertThat(storedWhenSent).containsExactly(true);
  }

  @Test
  void aChangeCostsAWriteForEachLoopAndNoneForEachClient() {
    List<ScriptedLlqClient> all = IntStream.range(0, 300).mapToObj(i -> subscriber()).toList();
    time.advanceMillis(1000);
    int before = store.writes();
    publish(printer("B"));
    all.forEach(ScriptedLlqClient::catchUp);
    assertThat(store.writes() - before).isBetween(1, 2);
  }

  @Test
  void theStoreForgetsWhatNoClientCanHold() {
    ScriptedLlqClient client = subscriber();
    for (int i = 0; i < 500; i++) {
      publish(printer("P" + i));
      client.catchUp();
      assertThat(store.published().values()).allMatch(published -> published.size() < 40);
    }
    time.advanceMillis(1100);
    assertThat(store.published().values()).containsExactly(RecordSet.of(client.view));
    client.refresh(0);
    time.advanceMillis(1000);
    assertThat(store.published()).isEmpty();
    assertThat(store.llqCount()).isZero();
  }

  @Test
  void timeSpentDownCountsAgainstTheLeaseButAClockStepWhileUpDoesNot() {
    ScriptedLlqClient brief = subscriber();
    brief.refresh(60);
    ScriptedLlqClient lasting = subscriber();
    time.stepWallClock(Duration.ofDays(1));
    time.advanceMillis(2000);
    crash(Duration.ofSeconds(60));
    assertThat(brief.refresh(60).error()).isEqualTo(LlqOption.NO_SUCH_LLQ);
    assertThat(lasting.refresh(60).error()).isZero();
  }

  @Test
  void anOrderlyStopKeepsEvenTheNewestLlq() {
    ScriptedLlqClient client = subscriber();
    gateway.exit();
    boot();
    time.settle();
    assertThat(client.refresh(60).error()).isZero();
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 24, -24})
  void aHandshakeSpansARestart(int hoursOfClockStep) {
    time.stepWallClock(Duration.ofHours(hoursOfClockStep));
    time.advanceMillis(2000);
    ScriptedLlqClient client = client();
    client.setUp(PRINTERS);
    crash(Duration.ofSeconds(2));
    publish(printer("B"));
    client.send(client.granted);
    assertThat(option(client.receive())).isEqualTo(client.granted);
  }

  @Test
  void aFullDiskIsReportedWhileServiceGoesOnAndIsCaughtUpWithLater() {
    store.setFull(true);
    ScriptedLlqClient client = subscriber();
    publish(printer("B"));
    client.catchUp();
    assertThat(client.view).containsExactly(printer("B"));
    assertThat(gateway.value("state.failing")).isOne();

    store.setFull(false);
    time.advanceMillis(2000);
    assertThat(gateway.value("state.failing")).isZero();
    crash(Duration.ofSeconds(1));
    publish(printer("C"));
    client.catchUp();
    assertThat(client.view).containsExactly(printer("C"));
  }

  @Test
  void noLlqIsStoredWithoutItsPublishedRecordsWhileManyAreGivenUp() {
    set(Options.LIMIT_EXEMPT, "10.0.0.0/8");
    IntStream.range(0, 10_000).forEach(i -> subscriber());
    time.advanceMillis(1000);
    publish(printer("B"));
    for (int millis = 0; millis < 15_000; millis++) {
      time.advanceMillis(1);
      boolean kept =
          store.published().values().stream()
              .anyMatch(published -> published.contains(printer("A")));
      assertThat(kept || store.llqCount() == 0).as("after %d ms", millis).isTrue();
    }
    assertThat(store.llqCount()).isZero();
  }
}
