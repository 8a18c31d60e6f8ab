package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsRecord;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Predicate;

/** The records about which an upstream was lately seen to be wrong. */
final class Evidence {
  /** Time for what the upstream said, and then its correction, to reach a client. */
  private static final long LIFETIME = 30 * SimulationContext.SECOND;

  private final SimulationContext world;
  private final Map<DnsRecord, Long> expiries = new HashMap<>();

  Evidence(SimulationContext world) {
    this.world = world;
  }

  void add(DnsRecord record) {
    expiries.put(record, world.now() + LIFETIME);
  }

  /** Starts the lifetime again for each covered record that is still wrong. */
  void renew(Predicate<DnsRecord> stillWrong) {
    expiries.keySet().removeIf(record -> !covers(record));
    expiries.keySet().stream().filter(stillWrong).toList().forEach(this::add);
  }

  boolean covers(DnsRecord record) {
    return world.now() < expiries.getOrDefault(record, 0L);
  }
}
