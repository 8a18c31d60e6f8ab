package io.llqgateway.internal.server.clients;

import io.llqgateway.internal.io.IpEndpoint;
import java.util.HashMap;
import java.util.Map;

/**
 * Finds the addresses that occur most often, in bounded memory (a Misra-Gries summary). Every
 * address with more than 2 / {@link #CAPACITY} of all occurrences is kept.
 */
final class FrequentAddresses {
  static final int CAPACITY = 4096;

  private final Map<IpEndpoint, Long> counts = new HashMap<>();
  private boolean exact = true;

  void add(IpEndpoint address) {
    if (counts.size() == CAPACITY && !counts.containsKey(address)) {
      long median =
          counts.values().stream().mapToLong(Long::longValue).sorted().toArray()[CAPACITY / 2];
      counts.values().removeIf(count -> count <= median);
      counts.replaceAll((kept, count) -> count - median);
      exact = false;
    }
    counts.merge(address, 1L, Long::sum);
  }

  /** Whether no count has been lowered to make room. */
  boolean isExact() {
    return exact;
  }

  Map<IpEndpoint, Long> counts() {
    return counts;
  }
}
