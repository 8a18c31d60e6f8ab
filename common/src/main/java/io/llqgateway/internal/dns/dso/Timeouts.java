package io.llqgateway.internal.dns.dso;

import java.time.Duration;

/** The values of a Keepalive TLV (RFC 8490 §7.1). "Infinite" reads as 49.7 days. */
public record Timeouts(Duration inactivity, Duration keepalive) {
  /** What holds until a Keepalive says otherwise (RFC 8490 §6.2). */
  public static final Timeouts INITIAL =
      new Timeouts(Duration.ofSeconds(15), Duration.ofSeconds(15));

  /** The least interval that a server may grant (RFC 8490 §6.5.2). */
  public static final Duration MIN_KEEPALIVE = Duration.ofSeconds(10);

  public static final Duration RECOMMENDED_KEEPALIVE = Duration.ofHours(1);

  /** The default limit on a session's silence. Cloud balancers forget a flow after four minutes. */
  public static final Duration MAX_SILENCE = Duration.ofMinutes(2);
}
