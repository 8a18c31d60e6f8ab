package io.llqgateway.internal.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.testkit.VirtualRig;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

class ExecSchedulerTest extends VirtualRig {
  private final List<String> runs = new ArrayList<>();
  private final List<String> notes = new ArrayList<>();
  private Consumer<Optional<String>> ended;
  private final ExecScheduler<String> scheduler =
      new ExecScheduler<>(
          time.newLoop(),
          (set, callback) -> {
            runs.add(set);
            ended = callback;
          },
          notes::add);

  private void update(String set) {
    scheduler.update(set);
    time.advanceMillis(200);
  }

  private void succeed() {
    ended.accept(Optional.empty());
    seconds(60);
  }

  private void fail() {
    ended.accept(Optional.of("exited with 3"));
  }

  @Test
  void aBurstIsOneRunAndEndlessChangesStillGetOne() {
    for (int i = 0; i < 19; i++) {
      scheduler.update("set " + i);
      time.advanceMillis(100);
    }
    assertThat(runs).isEmpty();
    scheduler.update("last");
    time.advanceMillis(100);
    assertThat(runs).containsExactly("last");
  }

  @Test
  void changesDuringARunGiveOneMoreWithTheLatestSet() {
    List.of("a", "b", "c").forEach(this::update);
    seconds(60);
    assertThat(runs).containsExactly("a");
    succeed();
    succeed();
    assertThat(runs).containsExactly("a", "c");
    assertThat(notes).isEmpty();
  }

  @Test
  void aFailureIsRetriedEverLessOftenUntilItSucceeds() {
    update("a");
    for (int pause : new int[] {1, 2, 4, 8, 16, 30, 30}) {
      int before = runs.size();
      fail();
      time.advanceMillis(pause * 750L - 1);
      assertThat(runs).hasSize(before);
      time.advanceMillis(pause * 250L + 1);
      assertThat(runs).hasSize(before + 1);
    }
    succeed();
    assertThat(runs).hasSize(8).containsOnly("a");
    assertThat(notes).hasSize(8).endsWith("the --exec command has succeeded");
  }

  @Test
  void afterAFailureEvenTheSetThatOnceSucceededIsRun() {
    update("a");
    succeed();
    update("b");
    fail();
    update("a");
    assertThat(runs).containsExactly("a", "b", "a");
  }

  @Test
  void anOutageRunsNothingAndItsEndOnlyWhatIsNew() {
    update("a");
    succeed();
    scheduler.suspend();
    update("a");
    scheduler.update("b");
    scheduler.suspend();
    seconds(60);
    assertThat(runs).containsExactly("a");

    update("b");
    fail();
    scheduler.suspend();
    seconds(60);
    assertThat(runs).containsExactly("a", "b");
    update("b");
    assertThat(runs).containsExactly("a", "b", "b");
  }
}
