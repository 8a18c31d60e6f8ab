package io.llqgateway.client;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.testkit.Records;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class ListenerMailboxTest {
  private static final DnsRecord[] PRINTERS = Records.printers("_ipp._tcp.a.test", 1000);

  private final ArrayDeque<Runnable> tasks = new ArrayDeque<>();
  private ListenerMailbox<List<RecordSet>> mailbox;
  private final List<Update> updates = new ArrayList<>();
  private boolean closed;

  private void post(DnsRecord... answers) {
    mailbox.post(new Snapshot<>(List.of(RecordSet.of(answers)), Update.Via.LLQ, null));
  }

  private void listen(Listener listener) {
    mailbox = ListenerMailbox.ofRecords(listener, tasks::add, () -> closed);
  }

  private void runTasks() {
    while (!tasks.isEmpty()) {
      tasks.remove().run();
    }
  }

  @Test
  void aListenerThatFallsBehindHasOneTaskAndHearsTheDifference() {
    listen(updates::add);
    post(PRINTERS[0]);
    runTasks();
    for (int i = 1; i < PRINTERS.length; i++) {
      post(PRINTERS[i]);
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
            post(PRINTERS[0]);
            throw new IllegalStateException("the listener's own fault");
          }
        });
    post();
    runTasks();
    assertThat(updates).extracting(update -> update.added().size()).containsExactly(0, 1);
  }

  @Test
  void theSameAnswersAreNoNewsUnlessTheyEndAnOutage() {
    listen(updates::add);
    post(PRINTERS[0]);
    runTasks();
    post(PRINTERS[0].withTtl(7));
    runTasks();
    mailbox.post(
        new Snapshot<>(
            List.of(RecordSet.of(PRINTERS[0])),
            Update.Via.LLQ,
            new SourceOutage(SourceOutage.Kind.UNREACHABLE, "silence")));
    runTasks();
    assertThat(updates).hasSize(1);
    post(PRINTERS[0]);
    runTasks();
    assertThat(updates).extracting(update -> update.added().size()).containsExactly(1, 0);
  }

  @Test
  void whatWasQueuedBeforeClosingIsNotDelivered() {
    listen(updates::add);
    post(PRINTERS[0]);
    closed = true;
    runTasks();
    assertThat(updates).isEmpty();
  }
}
