package io.llqgateway.internal.source.push;

import io.llqgateway.internal.source.SourceOutage;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * Why a session ended.
 *
 * @param retryDelay how long the server asked us to stay away, if it did
 */
record SessionCloseReason(Cause cause, SourceOutage outage, @Nullable Duration retryDelay) {
  /** What decides when to connect again (RFC 8490 §6.6.3). */
  enum Cause {
    /** We had nothing left to ask. */
    IDLE,
    NOT_CONNECTED,
    /** The connection broke or fell silent. */
    DROPPED,
    SENT_AWAY,
    /** The server has no DSO, or broke its rules. */
    UNFIT
  }
}
