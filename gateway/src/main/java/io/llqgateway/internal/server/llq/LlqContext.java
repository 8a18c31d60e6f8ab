package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.answers.feed.Feeds;
import io.llqgateway.internal.answers.feed.LiveAnswers;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.Admission;
import io.llqgateway.internal.limits.ClientLog;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.server.connection.DeliveryMeters;
import java.util.concurrent.TimeUnit;

/** What the parts of one loop's LLQ server share. */
public record LlqContext(
    int index,
    Loop loop,
    GatewayContext gateway,
    Feeds feeds,
    LiveAnswers store,
    LlqJournal journal,
    DeliveryMeters meters,
    long originNanos) {

  Admission admission() {
    return gateway.admission();
  }

  /** Allocates nothing while no client is logged. */
  void log(Llq llq, String outcome) {
    if (ClientLog.isOn()) {
      gateway.clientLog().log(llq.client(), llq.subscribers.question, outcome);
    }
  }

  /** Monotonic time that wraps every 49 days. No LLQ deadline is over two hours away. */
  int nowMillis() {
    return (int) ((loop.nowNanos() - originNanos) / 1_000_000);
  }

  long nanosUntil(int millis) {
    return TimeUnit.MILLISECONDS.toNanos(millis - nowMillis());
  }
}
