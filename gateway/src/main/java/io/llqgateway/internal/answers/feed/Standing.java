package io.llqgateway.internal.answers.feed;

/** How a feed's answers compare with what its upstream serves, the most reliable first. */
public enum Standing {
  /** The feed is followed. */
  FRESH,
  /** The only servers that answer have an older version of the zone. */
  AHEAD,
  /** Upstream may have newer answers, because it fails or is seldom polled. */
  STALE
}
