package io.llqgateway.internal.source;

import org.jspecify.annotations.Nullable;

/** One question that a {@link Source} follows. */
public interface Watch {
  /** Asks the server again soon, because the answers may be wrong. The caller limits the rate. */
  void audit();

  /** Whether the last audit has yet to be answered, so that the answers may be older than it. */
  default boolean isAuditing() {
    return false;
  }

  /** Whether the answers just reported may go unchecked for minutes, and so past their TTLs. */
  default boolean lags() {
    return false;
  }

  /** Whether its answers include a wildcard's. A subscription's need not (RFC 8765 §6.2.1). */
  default boolean seesWildcards() {
    return false;
  }

  /**
   * The version of the zone that the last answers are known to have reached, if the source sees
   * serials.
   */
  default @Nullable ZoneVersion version() {
    return null;
  }

  /**
   * Whether the last answers are known to be no older than {@link #version}. Answers may lag a
   * serial.
   */
  default boolean matchesVersion() {
    return false;
  }

  /** Whether the last answers are kept against the server's, which may be the newer. */
  default boolean isOverruling() {
    return false;
  }

  /** Whether the last answers may be from a later version than {@link #version}. */
  default boolean mayPassVersion() {
    return false;
  }

  /** For a watch that chooses among sources, the kind of the one that is delivering. */
  default @Nullable SourceKind kind() {
    return null;
  }

  void close();
}
