package io.llqgateway.internal.source;

import io.llqgateway.internal.dns.dso.Timeouts;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Network;
import java.time.Duration;
import java.util.function.Supplier;

/**
 * What all the sources of one gateway or client share.
 *
 * @param exchange sends their ordinary queries; it stays the caller's to close
 * @param discoveredQuota the memory that all discovered servers together may fill
 * @param keepaliveInterval the longest that a session with a server may stay silent
 */
public record SourceEnvironment(
    Network network,
    DnsExchange exchange,
    Role role,
    RecordMemoryQuota discoveredQuota,
    Supplier<Duration> keepaliveInterval) {
  /** Whom the answers are for. */
  public enum Role {
    /** They are passed on to subscribers, who may already hold answers from another server. */
    GATEWAY,
    /** They end in this program. */
    CLIENT
  }

  public SourceEnvironment(Network network, DnsExchange exchange, Role role) {
    this(
        network,
        exchange,
        role,
        RecordMemoryQuota.forDiscoveredServers(),
        () -> Timeouts.MAX_SILENCE);
  }

  public SourceEnvironment withKeepaliveInterval(Supplier<Duration> interval) {
    return new SourceEnvironment(network, exchange, role, discoveredQuota, interval);
  }

  public SourceEnvironment withExchange(DnsExchange other) {
    return new SourceEnvironment(network, other, role, discoveredQuota, keepaliveInterval);
  }
}
