package io.llqgateway.internal.io.netty;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.io.Cancellable;
import io.netty.channel.embedded.EmbeddedChannel;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

class TimerHeapTest {
  private final EmbeddedChannel channel = new EmbeddedChannel();
  private final NettyLoop loop = new NettyLoop(channel.eventLoop());
  private final List<Integer> ran = new ArrayList<>();

  TimerHeapTest() {
    channel.freezeTime();
  }

  private void advance(long nanos) {
    channel.advanceTimeBy(nanos, TimeUnit.NANOSECONDS);
    channel.runPendingTasks();
  }

  @Test
  void timersRunAtTheirDeadlinesAndThenInOrderUnlessCancelled() {
    Random random = new Random(1);
    List<Cancellable> handles = new ArrayList<>();
    Map<Integer, Integer> deadlines = new TreeMap<>();
    for (int now = 0; now < 150; now++) {
      for (int i = 0; i < 30 && now < 100; i++) {
        int number = handles.size();
        int delay = 1 + random.nextInt(50);
        handles.add(loop.schedule(delay, () -> ran.add(number)));
        deadlines.put(number, now + delay);
        int cancelled = random.nextInt(handles.size());
        handles.get(cancelled).cancel();
        deadlines.remove(cancelled);
      }
      advance(1);

      int reached = now + 1;
      assertThat(ran)
          .isEqualTo(
              deadlines.keySet().stream().filter(each -> deadlines.get(each) == reached).toList());
      ran.clear();
    }
  }

  @Test
  void aTimerThatATaskAddsRunsEvenIfThatTaskFails() {
    loop.schedule(
        5,
        () -> {
          loop.schedule(1, () -> ran.add(0)).cancel();
          loop.schedule(5, () -> ran.add(1));
          throw new IllegalStateException("on purpose");
        });

    advance(5);
    advance(4);
    assertThat(ran).isEmpty();
    advance(1);
    assertThat(ran).containsExactly(1);
  }

  @Test
  void cancellingTheLastTimerLeavesNoneInNetty() {
    loop.schedule(5, () -> {}).cancel();

    assertThat(channel.runScheduledPendingTasks()).isEqualTo(-1);
  }
}
