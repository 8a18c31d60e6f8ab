package io.llqgateway.internal.source;

import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.io.TlsPeer;
import java.net.InetSocketAddress;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * One server, and how a source may treat it.
 *
 * @param address where subscriptions go
 * @param tls what the certificate must prove, for DNS Push
 * @param queries where ordinary queries for the same data go
 * @param own whether the operator named this server. We probe, audit and retry our own servers
 *     within seconds; with a discovered one we keep to the RFCs' limits.
 * @param checkInterval how often our own server is probed and audited, or polled
 */
public record SourceConfig(
    InetSocketAddress address,
    @Nullable TlsPeer tls,
    DnsServer queries,
    boolean own,
    Duration checkInterval,
    SourceObserver observer) {}
