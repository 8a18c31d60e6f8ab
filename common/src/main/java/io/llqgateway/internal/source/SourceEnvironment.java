package io.llqgateway.internal.source;

import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Network;

/**
 * What all the sources of one gateway or client share.
 *
 * @param exchange sends their ordinary queries; it stays the caller's to close
 * @param discoveredQuota the memory that all discovered servers together may fill
 */
public record SourceEnvironment(
    Network network, DnsExchange exchange, Role role, RecordMemoryQuota discoveredQuota) {
  /** Whom the answers are for. */
  public enum Role {
    /** They are passed on to subscribers, who may already hold answers from another server. */
    GATEWAY,
    /** They end in this program. */
    CLIENT
  }

  public SourceEnvironment(Network network, DnsExchange exchange, Role role) {
    this(network, exchange, role, RecordMemoryQuota.forDiscoveredServers());
  }

  public SourceEnvironment withExchange(DnsExchange other) {
    return new SourceEnvironment(network, other, role, discoveredQuota);
  }
}
