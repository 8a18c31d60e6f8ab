package io.llqgateway.internal.limits;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.EnumMap;
import java.util.Map;
import java.util.Objects;

/** Counts what was dropped in silence and what was refused with an error. Any thread may call. */
public final class Rejections {
  private final Map<Reason, Counter> drops = new EnumMap<>(Reason.class);
  private final Map<Reason, Counter> refusals = new EnumMap<>(Reason.class);

  public Rejections(MeterRegistry meters) {
    for (Reason reason : Reason.values()) {
      drops.put(
          reason,
          Counter.builder("llq.gateway.drops")
              .description("Messages, subscriptions and connections dropped without a reply")
              .tag("reason", reason.label())
              .register(meters));
      refusals.put(
          reason,
          Counter.builder("llq.gateway.refusals")
              .description("Requests answered with an error")
              .tag("reason", reason.label())
              .register(meters));
    }
  }

  public void dropped(Reason reason) {
    Objects.requireNonNull(drops.get(reason)).increment();
  }

  public void refused(Reason reason) {
    Objects.requireNonNull(refusals.get(reason)).increment();
  }
}
