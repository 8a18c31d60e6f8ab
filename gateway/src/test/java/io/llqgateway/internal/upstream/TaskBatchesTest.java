package io.llqgateway.internal.upstream;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.llqgateway.internal.testkit.VirtualRig;
import io.llqgateway.internal.testkit.VirtualTime;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class TaskBatchesTest extends VirtualRig {
  private final VirtualTime.VirtualLoop other = time.newLoop();
  private final TaskBatches batches = new TaskBatches(time.newLoop(), other);
  private final List<Integer> ran = new ArrayList<>();

  @Test
  void onlyATaskThatFollowsAnotherCloselyWaits() {
    batches.execute(() -> ran.add(1));
    time.settle();
    batches.execute(() -> ran.add(2));
    time.advance(TaskBatches.GAP.minusNanos(1));
    assertThat(ran).containsExactly(1);
    time.advance(Duration.ofNanos(1));
    assertThat(ran).containsExactly(1, 2);

    batches.execute(() -> ran.add(3));
    batches.executePromptly(() -> ran.add(4));
    time.settle();
    assertThat(ran).containsExactly(1, 2, 3, 4);
  }

  @Test
  void aTaskThatThrowsLosesNoOther() {
    batches.execute(
        () -> {
          throw new IllegalStateException();
        });
    batches.execute(() -> ran.add(1));

    assertThatThrownBy(time::settle).isInstanceOf(IllegalStateException.class);
    time.settle();
    assertThat(ran).containsExactly(1);
  }

  @Test
  void onlyTasksThatHaveNotRunAreABacklog() {
    queue(TaskBatches.MAX_BACKLOG);
    other.kill();
    queue(TaskBatches.MAX_BACKLOG - 1);
    assertThat(batches.isBacklogged()).isFalse();
    queue(1);
    assertThat(batches.isBacklogged()).isTrue();
  }

  private void queue(int count) {
    for (int i = 0; i < count; i++) {
      batches.execute(() -> {});
    }
    time.advance(TaskBatches.GAP);
  }
}
