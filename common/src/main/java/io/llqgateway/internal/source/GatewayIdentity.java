package io.llqgateway.internal.source;

import io.llqgateway.internal.dns.DnsName;
import org.jspecify.annotations.Nullable;

/**
 * How clients reach this gateway, as the zones that it serves itself must say.
 *
 * @param host null if the gateway advertises no name
 * @param port for UDP and TCP, or 0 without a listener
 * @param tlsPort 0 without a listener
 */
public record GatewayIdentity(@Nullable DnsName host, int port, int tlsPort) {}
