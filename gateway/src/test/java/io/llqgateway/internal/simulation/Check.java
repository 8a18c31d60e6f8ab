package io.llqgateway.internal.simulation;

/** What a run verifies. */
enum Check {
  ONE_SUBSCRIPTION,
  CONVERGENCE,
  NO_FALSE_REMOVE,
  COHERENCE,
  ISOLATION,
  NOTHING_FOR_THE_UNVERIFIED,
  /** An LLQ ends only for a reason that the protocol gives. */
  LLQ_SURVIVES,
  /** Peers get only what they can take, and the gateway logs no unexpected error. */
  CONDUCT,
  NOTHING_LEFT
}
