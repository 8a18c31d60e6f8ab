package io.llqgateway.it.peers;

import java.time.Duration;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;

/** Waits for what another process or thread does. */
public final class Await {
  private static final Duration LIMIT = Duration.ofSeconds(30);
  private static final Duration PAUSE = Duration.ofMillis(5);

  private Await() {}

  public static void until(String what, BooleanSupplier condition) {
    until(what, LIMIT, condition);
  }

  public static void until(String what, Duration limit, BooleanSupplier condition) {
    until(what, limit, PAUSE, condition);
  }

  /** For a condition that is too costly to test every few milliseconds. */
  public static void until(String what, Duration limit, Duration pause, BooleanSupplier condition) {
    long start = System.nanoTime();
    while (!condition.getAsBoolean()) {
      if (System.nanoTime() - start > limit.toNanos()) {
        throw new AssertionError("waited " + limit.toMillis() + " ms in vain for " + what);
      }
      LockSupport.parkNanos(pause.toNanos());
    }
  }

  /** Lets time pass in which something must not happen. */
  public static void elapse(Duration time) {
    long start = System.nanoTime();
    for (long left = time.toNanos();
        left > 0;
        left = time.toNanos() - (System.nanoTime() - start)) {
      LockSupport.parkNanos(left);
    }
  }
}
