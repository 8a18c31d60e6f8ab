package io.llqgateway.internal.runtime;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.server.ScriptedUpstreams;
import io.llqgateway.internal.settings.Options;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class ShutdownTest {
  private static final Duration AMPLE = Duration.ofMinutes(10);

  private final Shutdown shutdown = new Shutdown();
  private final List<String> done = new CopyOnWriteArrayList<>();
  private final CompletableFuture<Void> release = new CompletableFuture<>();

  @AfterEach
  void endTheHang() {
    release.complete(null);
  }

  @Test
  void stepsThatHangOrFailCostTheLaterOnesNothing() {
    shutdown.addFirst("last", AMPLE, () -> done.add("last"));
    shutdown.addFirst(
        "fail",
        AMPLE,
        () -> {
          throw new IOException("broken");
        });
    shutdown.addFirst("write", AMPLE, () -> done.add("write"));
    shutdown.addFirst("hang again", Duration.ofMillis(10), release::join);
    shutdown.addFirst("hang", Duration.ofMillis(10), release::join);

    shutdown.run();

    assertThat(done).containsExactly("write", "last");
  }

  @Test
  void aStepMayUseTheTimeLeftOverAndAnInterruptDoesNotCutItShort() {
    shutdown.addFirst(
        "slow",
        Duration.ZERO,
        () -> {
          release.completeOnTimeout(null, 50, TimeUnit.MILLISECONDS).join();
          done.add("slow");
        });
    shutdown.addFirst("quick", AMPLE, () -> done.add("quick"));
    Thread.currentThread().interrupt();

    shutdown.run();

    assertThat(Thread.interrupted()).isTrue();
    assertThat(done).containsExactly("quick", "slow");
  }

  @Test
  void aGatewayWhoseCoreLoopHangsStillStopsAndWritesItsState(@TempDir Path state) throws Exception {
    AtomicReference<Loop> core = new AtomicReference<>();
    RunningGateway gateway =
        new RunningGateway(
            Loopback.SETTINGS
                .with(Options.TLS_LISTEN, "off")
                .with(Options.STATE_DIR, state.toString()),
            loop -> {
              core.set(loop);
              return new ScriptedUpstreams(loop);
            });
    CountDownLatch hanging = new CountDownLatch(1);
    core.get()
        .execute(
            () -> {
              hanging.countDown();
              release.join();
            });
    hanging.await();

    gateway.close();

    // SQLite folds its log into the file when it is closed in good order.
    assertThat(state.resolve("llq-state.db")).isNotEmptyFile();
    assertThat(state.resolve("llq-state.db-wal")).doesNotExist();
  }
}
