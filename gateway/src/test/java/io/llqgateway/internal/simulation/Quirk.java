package io.llqgateway.internal.simulation;

/** What is unusual about the name servers of one run. */
enum Quirk {
  NONE,
  /** Answers come through caches like PowerDNS's, which a change does not clear. */
  PACKET_CACHE,
  /** Each query goes to the primary or to a replica that lags. */
  BALANCER,
  /** Every server but the first gets each change late. */
  SECONDARY,
  /** The zone may return to an earlier state and serial. */
  ROLLBACK,
  UNRELATED_SERIALS,
  /** Servers may write names in lower case, or compress them against the question. */
  LETTER_CASE,
  /** There is no SOA, or no authority, or a serial that says nothing. */
  NO_SERIAL,
  /** A name may be delegated to a child zone. */
  DELEGATION;

  boolean needsTwoServers() {
    return this == SECONDARY || this == UNRELATED_SERIALS;
  }
}
