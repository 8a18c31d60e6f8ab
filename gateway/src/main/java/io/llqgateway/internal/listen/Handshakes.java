package io.llqgateway.internal.listen;

import io.llqgateway.internal.limits.Policy;
import io.llqgateway.internal.settings.Options;
import io.micrometer.core.instrument.Gauge;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.Set;

/**
 * The TLS handshakes in progress on all loops. At the limit the oldest gives way, so that clients
 * who stall cannot keep out those who finish in a moment.
 */
final class Handshakes {
  private final Policy policy;
  private final Set<Arrival> pending = new LinkedHashSet<>();

  Handshakes(Policy policy) {
    this.policy = policy;
    Gauge.builder("llq.gateway.tls.handshakes", this::size)
        .description("TLS handshakes in progress")
        .register(policy.meters());
  }

  synchronized void begin(Arrival arrival) {
    pending.add(arrival);
    Iterator<Arrival> oldestFirst = pending.iterator();
    while (pending.size() > policy.get(Options.MAX_HANDSHAKES)) {
      oldestFirst.next().giveWay();
      oldestFirst.remove();
    }
  }

  synchronized void end(Arrival arrival) {
    pending.remove(arrival);
  }

  private synchronized int size() {
    return pending.size();
  }
}
