package io.llqgateway.internal.server.clients;

import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Map;

/**
 * The recent requests of one loop's busiest addresses, in fixed memory and without allocation. Each
 * bucket is a Misra-Gries summary, so a count is too low if many addresses compete, and never too
 * high.
 */
public final class RequestCounts {
  /** The counts cover the current period and the one before. */
  private static final Duration PERIOD = Duration.ofMinutes(1);

  private static final int BUCKET_BITS = 7;
  private static final int WAYS = 4;

  /** An entry is the two halves of an address and a count. */
  private static final int ENTRY = 3;

  private static final int COUNT_AT = 2;
  private static final long GOLDEN_RATIO = 0x9e3779b97f4a7c15L;

  private final Alarm nextPeriod;
  private long[] current = new long[(WAYS * ENTRY) << BUCKET_BITS];
  private long[] previous = new long[current.length];
  private boolean countedInPeriod;

  public RequestCounts(Loop loop) {
    nextPeriod = new Alarm(loop, this::beginPeriod);
  }

  public void count(IpEndpoint client) {
    if (!countedInPeriod) {
      countedInPeriod = true;
      nextPeriod.setWithin(PERIOD.toNanos());
    }
    long hash = (client.high() * GOLDEN_RATIO + client.low()) * GOLDEN_RATIO;
    int first = (int) (hash >>> (Long.SIZE - BUCKET_BITS)) * WAYS * ENTRY;
    int end = first + WAYS * ENTRY;
    int free = -1;
    for (int at = first; at < end; at += ENTRY) {
      if (current[at + 1] == client.low() && current[at] == client.high()) {
        current[at + COUNT_AT]++;
        return;
      }
      free = current[at + COUNT_AT] == 0 ? at : free;
    }
    if (free >= 0) {
      current[free] = client.high();
      current[free + 1] = client.low();
      current[free + COUNT_AT] = 1;
    } else {
      for (int at = first; at < end; at += ENTRY) {
        current[at + COUNT_AT]--;
      }
    }
  }

  /** The keys have port 0. */
  void addTo(Map<IpEndpoint, Long> sums) {
    for (long[] period : List.of(previous, current)) {
      for (int at = 0; at < period.length; at += ENTRY) {
        if (period[at + COUNT_AT] > 0) {
          sums.merge(
              new IpEndpoint(period[at], period[at + 1], 0), period[at + COUNT_AT], Long::sum);
        }
      }
    }
  }

  private void beginPeriod() {
    long[] oldest = previous;
    previous = current;
    current = oldest;
    Arrays.fill(current, 0);
    if (countedInPeriod) {
      countedInPeriod = false;
      nextPeriod.setIn(PERIOD);
    }
  }
}
