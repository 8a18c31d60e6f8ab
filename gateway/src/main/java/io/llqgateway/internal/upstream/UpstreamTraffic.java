package io.llqgateway.internal.upstream;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Timer;
import java.time.Duration;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.xbill.DNS.Rcode;

/** The latency and the errors of one upstream URL, over all its zones and addresses. */
final class UpstreamTraffic {
  private static final int RECENT_REPLIES = 9;

  /** The {@code error} label. */
  enum Failure {
    NO_REPLY,
    SERVFAIL,
    REFUSED,
    OTHER_RCODE,
    SUBSCRIPTION
  }

  private final MeterRegistry meters;
  private final Timer latency;
  private final Map<Failure, Counter> errors = new EnumMap<>(Failure.class);
  private final long[] recentNanos = new long[RECENT_REPLIES];
  private long replies;

  UpstreamTraffic(MeterRegistry meters, String upstream) {
    this.meters = meters;
    latency =
        Timer.builder("llq.gateway.upstream.latency")
            .description("From sending an ordinary query to an upstream until its reply")
            .tag("upstream", upstream)
            .serviceLevelObjectives(
                IntStream.of(1, 5, 25, 100, 500, 2500)
                    .mapToObj(Duration::ofMillis)
                    .toArray(Duration[]::new))
            .register(meters);
    for (Failure failure : Failure.values()) {
      errors.put(
          failure,
          Counter.builder("llq.gateway.upstream.errors")
              .description("Queries and subscriptions that an upstream has failed")
              .tags("upstream", upstream, "error", failure.name().toLowerCase(Locale.ROOT))
              .register(meters));
    }
  }

  void answered(int rcode, long nanos) {
    latency.record(nanos, TimeUnit.NANOSECONDS);
    recentNanos[(int) (replies++ % RECENT_REPLIES)] = nanos;
    if (rcode == Rcode.SERVFAIL) {
      failed(Failure.SERVFAIL);
    } else if (rcode == Rcode.REFUSED) {
      failed(Failure.REFUSED);
    } else if (rcode != Rcode.NOERROR && rcode != Rcode.NXDOMAIN) {
      failed(Failure.OTHER_RCODE);
    }
  }

  void failed(Failure failure) {
    Objects.requireNonNull(errors.get(failure)).increment();
  }

  UpstreamStatus.Traffic status() {
    long[] sorted = Arrays.stream(recentNanos).limit(replies).sorted().toArray();
    return new UpstreamStatus.Traffic(
        replies,
        Math.round(errors.values().stream().mapToDouble(Counter::count).sum()),
        replies == 0 ? 0 : sorted[(sorted.length - 1) / 2]);
  }

  void remove() {
    meters.remove(latency);
    errors.values().forEach(meters::remove);
  }
}
