package io.llqgateway.internal.io;

import java.time.Duration;

/** Keeps a gap between two uses of something. The first use need not wait. */
public final class Cooldown {
  private final Loop loop;
  private final long gapNanos;
  private long endNanos;

  public Cooldown(Loop loop, Duration gap) {
    this.loop = loop;
    gapNanos = gap.toNanos();
    endNanos = loop.nowNanos();
  }

  /** Notes a use, whether or not the gap has passed. */
  public void start() {
    endNanos = loop.nowNanos() + gapNanos;
  }

  /** Notes a use and returns true, if the gap has passed. */
  public boolean tryStart() {
    boolean over = isOver();
    if (over) {
      start();
    }
    return over;
  }

  public boolean isOver() {
    return remainingNanos() == 0;
  }

  public long remainingNanos() {
    return Math.max(0, endNanos - loop.nowNanos());
  }
}
