package io.llqgateway.internal.runtime;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.concurrent.CompletableFuture;

/**
 * The steps of stopping, which together take no longer than the sum of their shares. A step may use
 * the time that earlier ones left over, but never that of a later one.
 */
final class Shutdown {
  private record Step(String name, Duration share, AutoCloseable work) {}

  private final ArrayDeque<Step> steps = new ArrayDeque<>();

  /** What is started last is stopped first. */
  void addFirst(String name, Duration share, AutoCloseable work) {
    steps.addFirst(new Step(name, share, work));
  }

  void run() {
    long deadlineNanos = System.nanoTime();
    while (!steps.isEmpty()) {
      Step step = steps.removeFirst();
      deadlineNanos += step.share().toNanos();
      CompletableFuture<Void> done = begin(step.work());
      BoundedWait.atMost(deadlineNanos - System.nanoTime(), step.name(), done);
    }
  }

  /** On a thread of its own, which can be left behind and does not keep the JVM alive. */
  private static CompletableFuture<Void> begin(AutoCloseable work) {
    CompletableFuture<Void> done = new CompletableFuture<>();
    Thread thread =
        new Thread(
            () -> {
              try {
                work.close();
                done.complete(null);
              } catch (Exception e) {
                done.completeExceptionally(e);
              }
            },
            "llq-stop");
    thread.setDaemon(true);
    thread.start();
    return done;
  }
}
