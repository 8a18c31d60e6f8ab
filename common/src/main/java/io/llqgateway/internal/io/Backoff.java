package io.llqgateway.internal.io;

import java.time.Duration;

/** A delay that starts at {@code first} and doubles with each failure, up to {@code max}. */
public record Backoff(Duration first, Duration max) {
  private static final int MAX_DOUBLINGS = 16;

  /** The exact delay, for retries that should stay in step with each other. */
  public long nanos(int earlierFailures) {
    return Math.min(max.toNanos(), first.toNanos() << Math.min(earlierFailures, MAX_DOUBLINGS));
  }

  /** The delay with {@link #jitter}, so that processes do not retry in step. */
  public long jitteredNanos(Loop loop, int earlierFailures) {
    return jitter(loop, nanos(earlierFailures));
  }

  /** A random time from three quarters of the delay to all of it. */
  public static long jitter(Loop loop, long nanos) {
    return nanos - loop.random().nextLong(nanos / 4 + 1);
  }
}
