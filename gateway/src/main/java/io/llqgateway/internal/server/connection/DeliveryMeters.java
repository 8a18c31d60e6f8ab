package io.llqgateway.internal.server.connection;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Timer;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.IntStream;

/** The meters that LLQ and Push share. There is one for each protocol, which all loops use. */
public final class DeliveryMeters {
  private final LongAdder subscriptions = new LongAdder();
  private final Counter events;
  private final Timer fanOut;

  public DeliveryMeters(MeterRegistry meters, String protocol) {
    Gauge.builder("llq.gateway.subscriptions", subscriptions, LongAdder::sum)
        .description("Live subscriptions of clients")
        .tag("protocol", protocol)
        .strongReference(true)
        .register(meters);
    events =
        Counter.builder("llq.gateway.events")
            .description("Change messages sent to clients, without resends")
            .tag("protocol", protocol)
            .register(meters);
    Duration[] buckets =
        IntStream.of(1, 2, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000)
            .mapToObj(Duration::ofMillis)
            .toArray(Duration[]::new);
    fanOut =
        Timer.builder("llq.gateway.fanout.latency")
            .description(
                "From a change until one loop has sent it to the last subscriber that was ready")
            .tag("protocol", protocol)
            .serviceLevelObjectives(buckets)
            .register(meters);
  }

  public void subscriptionsChanged(int difference) {
    subscriptions.add(difference);
  }

  public void eventSent() {
    events.increment();
  }

  public void fannedOut(long latencyNanos) {
    fanOut.record(latencyNanos, TimeUnit.NANOSECONDS);
  }
}
