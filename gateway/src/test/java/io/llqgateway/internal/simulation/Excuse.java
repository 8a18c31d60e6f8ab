package io.llqgateway.internal.simulation;

/**
 * A case in which a guarantee cannot hold. Each use needs evidence from the run, and is counted.
 */
enum Excuse {
  /** The network delivered an event after a later one, and events bear no sequence number. */
  OVERTAKEN_EVENT,
  /** An event was sent three times and no acknowledgement arrived (RFC 8764 §6.2). */
  THREE_LOST_EVENTS,
  /** No refresh arrived within the lease. */
  LEASE_RAN_OUT,
  /** The LLQ was set up or refreshed less than a second before a crash. */
  YOUNG_AT_CRASH,
  /** The gateway restarted without a state directory. */
  NO_STATE_DIRECTORY,
  /** The gateway stopped while it could not write its state. */
  FULL_DISK_AT_STOP,
  /** The time of day jumped ahead when the gateway could not tell that from time spent down. */
  CLOCK_STEP_WHILE_DOWN,
  /**
   * Apple's client took a second challenge for the ACK, and its only response was lost or refused.
   */
  CHALLENGE_TAKEN_FOR_ACK,
  /** The network doubled the one challenge, so Apple's client ignored the answers in the ACK. */
  DOUBLED_CHALLENGE,
  /** A discovered dnsextd was wrong, and only a resolver's cache said otherwise. */
  DNSEXTD_BEHIND,
  /** A hub's feed was behind, in a state that the edge had never published. */
  HUB_BEHIND,
  /** A lagging server gave a state that had never been published, and no serial could date it. */
  UNDATED_STATE,
  /** A balancer's lagging replica answered, and no transfer had named the change. */
  REPLICA_BEHIND,
  /** After a restart or a reload, the gateway did not know whose answers it had published. */
  SERVER_FORGOTTEN,
  /** The serial has gone back, so the gateway takes the state from before that for the newer. */
  BEFORE_ROLLBACK
}
