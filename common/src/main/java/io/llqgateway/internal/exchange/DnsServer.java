package io.llqgateway.internal.exchange;

import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.io.TlsPeer;
import java.net.InetSocketAddress;
import java.util.Objects;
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

  /** The same link-local address on two links is two servers, which the JDK's equality misses. */
  @Override
  public boolean equals(@Nullable Object other) {
    if (other == this) {
      return true;
    }
    return other instanceof DnsServer that
        && address.equals(that.address)
        && Objects.equals(tls, that.tls)
        && IpLiterals.scopeOf(address.getAddress())
            .equals(IpLiterals.scopeOf(that.address.getAddress()));
  }

  @Override
  public int hashCode() {
    return 31 * address.hashCode() + Objects.hashCode(tls);
  }
}
