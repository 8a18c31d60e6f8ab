package io.llqgateway.internal.limits;

import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.atomic.AtomicReferenceArray;

/**
 * A token bucket for each client, in bounded memory: clients whose hashes collide share one. A
 * bucket is stored as the time at which it will be full again. Any thread may call.
 */
final class TokenBuckets {
  private static final long SECOND = TimeUnit.SECONDS.toNanos(1);
  private static final long BURST = 5 * SECOND;

  private static final long LONG_LOW = 15 * SECOND;

  /** Buckets are allocated a page at a time, so a gateway with few clients has few pages. */
  private static final int PAGE_BUCKETS = 64;

  /** For each bucket, when it will be full and when it was last half full. */
  private final AtomicReferenceArray<AtomicLongArray> pages;

  private final int mask;
  private final long originNanos;

  /** The number of buckets must be a power of two. */
  TokenBuckets(int bucketCount, long nowNanos) {
    pages = new AtomicReferenceArray<>(Math.max(1, bucketCount / PAGE_BUCKETS));
    mask = bucketCount - 1;
    originNanos = nowNanos;
  }

  boolean take(long client, int perSecond, long nowNanos) {
    AtomicLongArray page = pageOf(client);
    int fullAt = cellOf(client);
    long now = nowNanos - originNanos;
    while (true) {
      long before = page.get(fullAt);
      long after = Math.max(before, now) + SECOND / perSecond;
      if (after - now > BURST) {
        return false;
      }
      if (page.compareAndSet(fullAt, before, after)) {
        if (before - now <= BURST / 2) {
          page.setOpaque(fullAt + 1, now);
        }
        return true;
      }
    }
  }

  boolean hasLongBeenLow(long client, long nowNanos) {
    return nowNanos - originNanos - pageOf(client).get(cellOf(client) + 1) > LONG_LOW;
  }

  private AtomicLongArray pageOf(long client) {
    int index = ((int) client & mask) / PAGE_BUCKETS;
    if (pages.get(index) == null) {
      pages.compareAndSet(index, null, new AtomicLongArray(2 * PAGE_BUCKETS));
    }
    return pages.get(index);
  }

  private int cellOf(long client) {
    return 2 * (((int) client & mask) % PAGE_BUCKETS);
  }
}
