package io.llqgateway.internal.exchange;

import io.llqgateway.internal.io.TlsPeer;
import java.net.InetSocketAddress;
import org.jspecify.annotations.Nullable;

/**
 * Where ordinary queries go.
 *
 * @param tls set for DNS over TLS (RFC 7858); otherwise UDP, with TCP where needed
 */
public record DnsServer(InetSocketAddress address, @Nullable TlsPeer tls) {
  public static DnsServer plain(InetSocketAddress address) {
    return new DnsServer(address, null);
  }
}
