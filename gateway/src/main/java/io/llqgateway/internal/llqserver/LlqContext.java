package io.llqgateway.internal.llqserver;

import io.llqgateway.internal.downstream.DeliveryMeters;
import io.llqgateway.internal.feed.Feeds;
import io.llqgateway.internal.feed.LiveAnswers;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.Policy;
import java.util.concurrent.TimeUnit;

/** What the parts of one loop's LLQ server share. */
record LlqContext(
    int index,
    Loop loop,
    Policy policy,
    Feeds feeds,
    LiveAnswers store,
    LlqJournal journal,
    DeliveryMeters meters,
    long originNanos) {
  /**
   * Monotonic time in 32 bits. It wraps every 49 days, and no LLQ looks more than two hours ahead.
   */
  int nowMillis() {
    return (int) ((loop.nowNanos() - originNanos) / 1_000_000);
  }

  long nanosUntil(int millis) {
    return TimeUnit.MILLISECONDS.toNanos(millis - nowMillis());
  }
}
