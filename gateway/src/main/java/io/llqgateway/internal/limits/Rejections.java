package io.llqgateway.internal.limits;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.EnumMap;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Counts drops (no reply) and refusals (an error reply). Any thread may call. */
public final class Rejections {
  private final Map<RejectionReason, Counter> drops = new EnumMap<>(RejectionReason.class);
  private final Map<RejectionReason, Counter> refusals = new EnumMap<>(RejectionReason.class);

  private final ClientLog log;

  Rejections(MeterRegistry meters, ClientLog log) {
    this.log = log;
    for (RejectionReason reason : RejectionReason.values()) {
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

  public void dropped(RejectionReason reason) {
    Objects.requireNonNull(drops.get(reason)).increment();
  }

  /** Also logs it, if the client's lines are wanted. */
  public void dropped(RejectionReason reason, IpEndpoint client, @Nullable Question question) {
    dropped(reason);
    if (log.covers(client)) {
      log.log(client, question, "dropped: " + reason.label());
    }
  }

  public void refused(RejectionReason reason) {
    Objects.requireNonNull(refusals.get(reason)).increment();
  }

  /** Also logs it, if the client's lines are wanted. */
  public void refused(RejectionReason reason, IpEndpoint client, @Nullable Question question) {
    refused(reason);
    if (log.covers(client)) {
      log.log(client, question, "refused: " + reason.label());
    }
  }
}
