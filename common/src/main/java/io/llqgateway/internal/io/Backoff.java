package io.llqgateway.internal.io;

import java.time.Duration;

/** Delays that double, and are spread so that processes do not act in step. */
public final class Backoff {
  private Backoff() {}

  /** Between three quarters of the delay and all of it. */
  public static long jittered(Loop loop, long nanos) {
    return nanos - loop.random().nextLong(nanos / 4 + 1);
  }

  /** The first delay, doubled so many times but no longer than the limit, and jittered. */
  public static long nanos(Loop loop, Duration first, int doublings, Duration limit) {
    return jittered(loop, Math.min(limit.toNanos(), first.toNanos() << Math.min(doublings, 16)));
  }
}
