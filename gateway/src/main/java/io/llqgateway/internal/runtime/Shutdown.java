package io.llqgateway.internal.runtime;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.concurrent.CompletableFuture;

/**
 * Runs the steps of stopping within the sum of their timeouts. A step may use time that earlier
 * steps left over, but never that of a later step.
 */
final class Shutdown {
  private record Step(String name, Duration timeout, AutoCloseable work) {}

  private final ArrayDeque<Step> steps = new ArrayDeque<>();

  /** Adds a step before all others, so that parts stop in the reverse order of starting. */
  void addFirst(String name, Duration timeout, AutoCloseable work) {
    steps.addFirst(new Step(name, timeout, work));
  }

  void run() {
    long deadlineNanos = System.nanoTime();
    while (!steps.isEmpty()) {
      Step step = steps.removeFirst();
      deadlineNanos += step.timeout().toNanos();
      CompletableFuture<Void> done = begin(step.work());
      BoundedWait.atMost(deadlineNanos - System.nanoTime(), step.name(), done);
    }
  }

  /** Runs the step on a daemon thread, so that one that hangs cannot keep the JVM alive. */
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
