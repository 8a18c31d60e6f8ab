package io.llqgateway.internal.source.discovery;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.SourceObserver;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/**
 * What discovery may do. It is asked at each use, so the answers may change. The defaults suit a
 * client, whose user chooses the names.
 */
public interface DiscoveryRules {
  /** Why a discovered server is not used. */
  enum Objection {
    ADDRESS,
    TOO_MANY,
    LOOP
  }

  default boolean bans(IpEndpoint address) {
    return false;
  }

  /** Whether this process listens there. */
  default boolean isSelf(DiscoveredEndpoint endpoint) {
    return false;
  }

  default int maxServers() {
    return Integer.MAX_VALUE;
  }

  /** The PEM certificates that DNS Push servers must chain to; null for the JDK's trust store. */
  default @Nullable Path trustedCertificates() {
    return null;
  }

  /** Counts what the sources of this protocol do. Polling counts as {@code dns://}. */
  default SourceObserver observer(SourceKind kind) {
    return SourceObserver.NONE;
  }

  /** A server was passed over for one question. */
  default void passedOver(DnsName zone, DiscoveredEndpoint endpoint, Objection objection) {}
}
