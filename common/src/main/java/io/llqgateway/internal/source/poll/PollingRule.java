package io.llqgateway.internal.source.poll;

import java.time.Duration;

/** How often a discovered server may be asked the same question. */
public enum PollingRule {
  /** In place of DNS Push: the TTL and two seconds, or 15 minutes if less (RFC 8765 §6.8). */
  INSTEAD_OF_PUSH,
  /** In place of LLQ, whose fallback may be no faster than 15 minutes (RFC 8764 §5.2.3). */
  INSTEAD_OF_LLQ,
  /** After the LLQ error STATIC, which says to go by the TTL (RFC 8764 §5.2.2). */
  BY_TTL;

  private static final long QUARTER_HOUR_SECONDS = 900;
  private static final long SHORTEST_TTL_SECONDS = 10;

  Duration gap(int ttlSeconds) {
    return Duration.ofSeconds(
        switch (this) {
          case INSTEAD_OF_PUSH -> Math.min(QUARTER_HOUR_SECONDS, ttlSeconds + 2L);
          case INSTEAD_OF_LLQ -> QUARTER_HOUR_SECONDS;
          case BY_TTL -> Math.max(SHORTEST_TTL_SECONDS, ttlSeconds);
        });
  }
}
