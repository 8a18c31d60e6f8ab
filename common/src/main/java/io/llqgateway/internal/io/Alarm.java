package io.llqgateway.internal.io;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** A timer with one job and at most one deadline. */
public final class Alarm {
  private final Loop loop;
  private final Runnable job;
  private @Nullable Cancellable pending;
  private long deadlineNanos;

  public Alarm(Loop loop, Runnable job) {
    this.loop = loop;
    this.job = job;
  }

  /** Replaces the deadline. */
  public void setIn(long delayNanos) {
    cancel();
    deadlineNanos = loop.nowNanos() + delayNanos;
    pending = loop.schedule(Math.max(0, delayNanos), this::ring);
  }

  public void setIn(Duration delay) {
    setIn(delay.toNanos());
  }

  /** Brings the deadline forward, but never puts it off. */
  public void setWithin(long delayNanos) {
    if (pending == null || loop.nowNanos() + delayNanos - deadlineNanos < 0) {
      setIn(delayNanos);
    }
  }

  public boolean isSet() {
    return pending != null;
  }

  public void cancel() {
    if (pending != null) {
      pending.cancel();
      pending = null;
    }
  }

  private void ring() {
    pending = null;
    job.run();
  }
}
