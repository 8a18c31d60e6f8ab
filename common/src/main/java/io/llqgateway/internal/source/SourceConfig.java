package io.llqgateway.internal.source;

import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.exchange.TsigKey;
import io.llqgateway.internal.io.TlsPeer;
import java.net.InetSocketAddress;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * One server, and how a source may treat it.
 *
 * @param address where subscriptions go
 * @param tls what the certificate must prove, if the kind of source uses TLS
 * @param queries where ordinary queries for the same data go
 * @param checkInterval how often a configured server is checked and audited, or polled
 * @param recheckInterval the longest that a question in a zone goes unasked
 * @param key signs transfers
 */
public record SourceConfig(
    InetSocketAddress address,
    @Nullable TlsPeer tls,
    DnsServer queries,
    ServerPolicy policy,
    Duration checkInterval,
    SourceObserver observer,
    Duration recheckInterval,
    @Nullable TsigKey key) {
  public SourceConfig(
      InetSocketAddress address,
      @Nullable TlsPeer tls,
      DnsServer queries,
      ServerPolicy policy,
      Duration checkInterval,
      SourceObserver observer) {
    this(address, tls, queries, policy, checkInterval, observer, Duration.ofMinutes(5), null);
  }
}
