package io.llqgateway.internal.limits;

import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLongArray;

/**
 * A token bucket for each client, in fixed memory: clients whose hashes collide share one. A bucket
 * is stored as the time at which it will be full again. Any thread may call.
 */
final class TokenBuckets {
  private static final long SECOND = TimeUnit.SECONDS.toNanos(1);
  private static final long BURST = 5 * SECOND;

  private static final long LONG_LOW = 15 * SECOND;

  private final AtomicLongArray fullAt;
  private final AtomicLongArray lastHalfFullAt;
  private final long originNanos;

  /** The number of buckets must be a power of two. */
  TokenBuckets(int bucketCount, long nowNanos) {
    fullAt = new AtomicLongArray(bucketCount);
    lastHalfFullAt = new AtomicLongArray(bucketCount);
    originNanos = nowNanos;
  }

  boolean take(long client, int perSecond, long nowNanos) {
    int bucket = bucketOf(client);
    long now = nowNanos - originNanos;
    while (true) {
      long before = fullAt.get(bucket);
      long after = Math.max(before, now) + SECOND / perSecond;
      if (after - now > BURST) {
        return false;
      }
      if (fullAt.compareAndSet(bucket, before, after)) {
        if (before - now <= BURST / 2) {
          lastHalfFullAt.setOpaque(bucket, now);
        }
        return true;
      }
    }
  }

  boolean hasLongBeenLow(long client, long nowNanos) {
    return nowNanos - originNanos - lastHalfFullAt.get(bucketOf(client)) > LONG_LOW;
  }

  private int bucketOf(long client) {
    return (int) client & (fullAt.length() - 1);
  }
}
