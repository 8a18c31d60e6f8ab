package io.llqgateway.internal.upstream;

import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.io.Loop;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Executor;

/**
 * Attributes ordinary queries to the configured upstreams that they go to. Discovered servers get
 * no meters.
 */
final class TrafficMeters {
  private final Loop clock;
  private final MeterRegistry meters;
  private final Map<String, UpstreamTraffic> byLabel = new HashMap<>();

  /** For each server, how many zones use it under each URL. */
  private final Map<DnsServer, Map<UpstreamTraffic, Integer>> users = new HashMap<>();

  TrafficMeters(Loop clock, MeterRegistry meters) {
    this.clock = clock;
    this.meters = meters;
  }

  /** Counts the server's queries under the label, until {@link #release}. */
  UpstreamTraffic retain(DnsServer server, String label) {
    UpstreamTraffic traffic =
        byLabel.computeIfAbsent(label, absent -> new UpstreamTraffic(meters, label));
    users.computeIfAbsent(server, absent -> new HashMap<>()).merge(traffic, 1, Integer::sum);
    return traffic;
  }

  void release(DnsServer server, UpstreamTraffic traffic) {
    users.computeIfPresent(
        server,
        (key, counts) -> {
          counts.computeIfPresent(traffic, (same, count) -> count == 1 ? null : count - 1);
          return counts.isEmpty() ? null : counts;
        });
    if (users.values().stream().noneMatch(counts -> counts.containsKey(traffic))) {
      byLabel.values().remove(traffic);
      traffic.remove();
    }
  }

  /** The same exchange, with its queries counted. One that is cancelled counts as nothing. */
  DnsExchange around(DnsExchange exchange) {
    return around(exchange, Runnable::run);
  }

  /** The same for an exchange of any loop, from which {@code toCore} leads to the core loop. */
  DnsExchange around(DnsExchange exchange, Executor toCore) {
    return (server, query, callback) -> {
      long sentNanos = clock.nowNanos();
      return exchange.query(
          server,
          query,
          Callbacks.of(
              reply -> {
                int rcode = reply.rcode();
                long nanos = clock.nowNanos() - sentNanos;
                toCore.execute(
                    () -> trafficOf(server).forEach(each -> each.answered(rcode, nanos)));
                callback.answered(reply);
              },
              reason -> {
                toCore.execute(
                    () ->
                        trafficOf(server)
                            .forEach(each -> each.failed(UpstreamTraffic.Failure.NO_REPLY)));
                callback.failed(reason);
              }));
    };
  }

  private Set<UpstreamTraffic> trafficOf(DnsServer server) {
    return users.getOrDefault(server, Map.of()).keySet();
  }
}
