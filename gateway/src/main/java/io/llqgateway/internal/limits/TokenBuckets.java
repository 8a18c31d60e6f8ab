package io.llqgateway.internal.limits;

import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLongArray;

/**
 * A token bucket for each client, in fixed memory: clients whose hashes collide share one. A bucket
 * is the time at which it will be full again. Any thread may call.
 */
final class TokenBuckets {
  private static final long SECOND = TimeUnit.SECONDS.toNanos(1);
  private static final long BURST = 5 * SECOND;

  private final AtomicLongArray fullAt;
  private final long originNanos;

  /** The number of buckets must be a power of two. */
  TokenBuckets(int bucketCount, long nowNanos) {
    fullAt = new AtomicLongArray(bucketCount);
    originNanos = nowNanos;
  }

  boolean take(long client, int perSecond, long nowNanos) {
    int bucket = (int) client & (fullAt.length() - 1);
    long now = nowNanos - originNanos;
    while (true) {
      long before = fullAt.get(bucket);
      long after = Math.max(before, now) + SECOND / perSecond;
      if (after - now > BURST) {
        return false;
      }
      if (fullAt.compareAndSet(bucket, before, after)) {
        return true;
      }
    }
  }
}
