package io.llqgateway.internal.limits;

import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongSupplier;

/** An estimate of the memory that is held for one purpose, with its limit. Any thread may call. */
public final class MemoryBudget {
  private final AtomicLong held = new AtomicLong();
  private final LongSupplier limit;

  MemoryBudget(LongSupplier limit) {
    this.limit = limit;
  }

  /** Counts bytes whether or not they fit. A negative number gives them back. */
  public void add(long bytes) {
    held.addAndGet(bytes);
  }

  /** Whether {@code bytes} more would stay within the limit. */
  public boolean fits(long bytes) {
    return fits(bytes, 1);
  }

  /** Whether {@code bytes} more would stay within this share of the limit. */
  public boolean fits(long bytes, double share) {
    return held.get() + bytes <= limit.getAsLong() * share;
  }

  public long held() {
    return held.get();
  }
}
