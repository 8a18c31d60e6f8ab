package io.llqgateway.internal.exchange;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.testkit.VirtualRig;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class RequestQueueTest extends VirtualRig {
  private final Loop loop = net.host("10.0.0.1").loop();
  private final List<String> log = new ArrayList<>();
  private Runnable onFailure = () -> {};

  private RequestQueue.Entry add(RequestQueue queue, String name, RequestQueue.Priority priority) {
    RequestQueue.Entry entry =
        queue.new Entry() {
          @Override
          protected Cancellable send() {
            log.add(name);
            return Cancellable.NONE;
          }

          @Override
          public void failed(String reason) {
            log.add(name + " " + reason);
            onFailure.run();
          }
        };
    entry.enqueue(priority);
    return entry;
  }

  private RequestQueue.Entry add(RequestQueue queue, String name) {
    return add(queue, name, RequestQueue.Priority.ROUTINE);
  }

  @Test
  void sendsByPriorityAndARequestMovesUpButNeverDown() {
    RequestQueue queue = new RequestQueue(loop, 1, 10, RequestQueue.UNPACED);
    RequestQueue.Entry first = add(queue, "first");
    add(queue, "routine");
    RequestQueue.Entry setup = add(queue, "setup", RequestQueue.Priority.SETUP);
    RequestQueue.Entry raised = add(queue, "raised");
    raised.enqueue(RequestQueue.Priority.URGENT);
    setup.enqueue(RequestQueue.Priority.ROUTINE);
    first.enqueue(RequestQueue.Priority.URGENT);
    for (RequestQueue.Entry entry : List.of(first, raised, setup)) {
      entry.cancel();
      time.settle();
    }
    assertThat(log).containsExactly("first", "raised", "setup", "routine");
  }

  @Test
  void cancellingManySendsNoneOfThem() {
    RequestQueue queue = new RequestQueue(loop, 1);
    List<RequestQueue.Entry> cancelled = List.of(add(queue, "a"), add(queue, "b"), add(queue, "c"));
    add(queue, "d");
    cancelled.forEach(Cancellable::cancel);
    time.settle();
    assertThat(log).containsExactly("a", "d");
  }

  @Test
  void aRequestThatLeftTheWindowIsStillOutstanding() {
    RequestQueue queue = new RequestQueue(loop, 1, 2, RequestQueue.UNPACED);
    RequestQueue.Entry first = add(queue, "a");
    first.leaveWindow();
    add(queue, "b").leaveWindow();
    add(queue, "c");
    time.settle();
    assertThat(log).containsExactly("a", "b");
    first.cancel();
    time.settle();
    assertThat(log).containsExactly("a", "b", "c");
  }

  @Test
  void keepsToItsRate() {
    RequestQueue queue = new RequestQueue(loop, 1000, 1000, 500);
    IntStream.range(0, 1000).forEach(i -> add(queue, "q" + i));
    time.advanceMillis(999);
    assertThat(log).hasSize(500);
  }

  @Test
  void failsOnlyTheRequestsThatStillWait() {
    RequestQueue queue = new RequestQueue(loop, 1);
    RequestQueue.Entry sent = add(queue, "a");
    add(queue, "b");
    onFailure = add(queue, "c")::cancel;
    queue.failWaiting("failed");
    sent.cancel();
    time.settle();
    assertThat(log).containsExactly("a", "b failed");
  }
}
