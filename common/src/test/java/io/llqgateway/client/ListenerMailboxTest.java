package io.llqgateway.client;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.testkit.Records;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class ListenerMailboxTest {
  private static final DnsRecord[] PRINTERS = Records.printers("_ipp._tcp.a.test", 1000);

  private final ArrayDeque<Runnable> tasks = new ArrayDeque<>();
  private final QuestionState topic = new QuestionState(Update.Via.LLQ);
  private final List<Update> updates = new ArrayList<>();
  private boolean closed;

  private void listen(Listener listener) {
    topic.cursors.add(new ListenerMailbox(listener, tasks::add, () -> closed));
  }

  private void runTasks() {
    while (!tasks.isEmpty()) {
      tasks.remove().run();
    }
  }

  @Test
  void aListenerThatFallsBehindHasOneTaskAndHearsTheDifference() {
    listen(updates::add);
    topic.snapshot(List.of(PRINTERS[0]));
    runTasks();
    for (int i = 1; i < PRINTERS.length; i++) {
      topic.delta(List.of(PRINTERS[i - 1]), List.of(PRINTERS[i]));
    }
    assertThat(tasks).hasSize(1);
    runTasks();
    assertThat(updates).hasSize(2);
    assertThat(updates.get(1).removed()).containsExactly(new Answer(PRINTERS[0]));
    assertThat(updates.get(1).added()).containsExactly(new Answer(PRINTERS[999]));
  }

  @Test
  void aChangeDuringACallThatThrowsIsStillDelivered() {
    listen(
        update -> {
          updates.add(update);
          if (updates.size() == 1) {
            topic.delta(List.of(), List.of(PRINTERS[0]));
            throw new IllegalStateException("the listener's own fault");
          }
        });
    topic.snapshot(List.of());
    runTasks();
    assertThat(updates).extracting(update -> update.added().size()).containsExactly(0, 1);
  }

  @Test
  void theSameAnswersAreNoNewsUnlessTheyEndAnOutage() {
    listen(updates::add);
    topic.snapshot(List.of(PRINTERS[0]));
    runTasks();
    topic.snapshot(List.of(PRINTERS[0].withTtl(7)));
    runTasks();
    topic.lost(new SourceOutage(SourceOutage.Kind.UNREACHABLE, "silence"));
    runTasks();
    assertThat(updates).hasSize(1);
    topic.snapshot(List.of(PRINTERS[0]));
    runTasks();
    assertThat(updates).extracting(update -> update.added().size()).containsExactly(1, 0);
  }

  @Test
  void whatWasQueuedBeforeClosingIsNotDelivered() {
    listen(updates::add);
    topic.snapshot(List.of(PRINTERS[0]));
    closed = true;
    runTasks();
    assertThat(updates).isEmpty();
  }
}
