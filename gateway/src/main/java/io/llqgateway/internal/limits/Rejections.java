package io.llqgateway.internal.limits;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import java.time.Duration;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** Counts drops (no reply) and refusals (an error reply). Any thread may call. */
public final class Rejections {
  private static final Duration RECENT = Duration.ofMinutes(1);
  private final Map<RejectionReason, Counter> drops = new EnumMap<>(RejectionReason.class);
  private final Map<RejectionReason, Counter> refusals = new EnumMap<>(RejectionReason.class);

  private final ClientLog log;

  private final Loop clock;

  /** For each limit, until when it counts as recently reached. */
  private final Map<RejectionReason, AtomicLong> recentUntil = new EnumMap<>(RejectionReason.class);

  Rejections(MeterRegistry meters, ClientLog log, Loop clock) {
    this.clock = clock;
    this.log = log;
    for (RejectionReason reason : RejectionReason.values()) {
      if (reason.isLimit()) {
        recentUntil.put(reason, new AtomicLong(clock.nowNanos()));
      }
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
    noteLimit(reason);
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
    noteLimit(reason);
  }

  /** Also logs it, if the client's lines are wanted. */
  public void refused(RejectionReason reason, IpEndpoint client, @Nullable Question question) {
    refused(reason);
    if (log.covers(client)) {
      log.log(client, question, "refused: " + reason.label());
    }
  }

  /** The limits that have turned something away in the last minute. */
  public List<RejectionReason> recentLimits() {
    long now = clock.nowNanos();
    return recentUntil.entrySet().stream()
        .filter(limit -> limit.getValue().get() - now > 0)
        .map(Map.Entry::getKey)
        .toList();
  }

  private void noteLimit(RejectionReason reason) {
    AtomicLong until = recentUntil.get(reason);
    if (until != null) {
      until.setOpaque(clock.nowNanos() + RECENT.toNanos());
    }
  }
}
