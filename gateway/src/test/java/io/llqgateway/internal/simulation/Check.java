package io.llqgateway.internal.simulation;

/** What a run verifies. */
enum Check {
  ONE_SUBSCRIPTION,
  CONVERGENCE,
  NO_FALSE_REMOVE,
  /** A client never gets back a record that has gone and stayed away. */
  NO_GOING_BACK,
  /** The letter case that a server chose is no change. */
  SPELLING,
  COHERENCE,
  /** Ordinary queries never go back, and in time equal the server's answers. */
  ANSWERS,
  ISOLATION,
  NOTHING_FOR_THE_UNVERIFIED,
  /** An LLQ ends only for a reason that the protocol gives. */
  LLQ_SURVIVES,
  /** Peers get only what they can take, and the gateway logs no unexpected error. */
  CONDUCT,
  NOTHING_LEFT
}
