package io.llqgateway.internal.source;

/**
 * What the serials and transfers that we have seen say about a reply. A server's answers may lag
 * its serial.
 */
public enum Freshness {
  /** Nothing suggests that it is out of date, so it holds for its TTL or until a change. */
  CURRENT,
  /** The zone has changed lately, and the reply may be from before that. */
  UNSURE,
  /** It contradicts a transfer, or comes from an older version of the zone than we have seen. */
  BEHIND
}
