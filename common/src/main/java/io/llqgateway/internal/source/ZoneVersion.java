package io.llqgateway.internal.source;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Soa;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** One serial of one zone. */
public record ZoneVersion(DnsName apex, int serial) {
  /**
   * How long a server with an older version is disbelieved. The zone may have been rolled back, or
   * its servers may keep unrelated serials.
   */
  public static final Duration CATCH_UP_LIMIT = Duration.ofMinutes(3);

  /** Whether both are of one zone, and this is the earlier (RFC 1982). */
  public boolean isBefore(@Nullable ZoneVersion other) {
    return other != null && apex.equals(other.apex) && Soa.isAfter(other.serial, serial);
  }
}
