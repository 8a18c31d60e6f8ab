package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.answers.feed.Feeds;
import io.llqgateway.internal.answers.feed.LiveAnswers;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.server.connection.DeliveryMeters;
import java.util.concurrent.TimeUnit;

/** What the parts of one loop's LLQ server share. */
record LlqContext(
    int index,
    Loop loop,
    GatewayContext gateway,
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
