package io.llqgateway.internal.limits;

import java.util.Locale;

/** Why something was dropped or refused: the {@code reason} label of those metrics. */
public enum RejectionReason {
  NOT_ALLOWED,
  MALFORMED,
  UNEXPECTED_RESPONSE,
  PROTOCOL_ERROR,
  BAD_VERSION,
  NO_SUCH_LLQ,
  DUPLICATE_SETUP,
  STATIC_TYPE,
  NO_UPSTREAM,
  UNSUPPORTED,
  UPSTREAM_UNAVAILABLE,
  UPDATE,
  TRANSFER,
  DRAINING,
  UNACKNOWLEDGED,
  SOCKET_FULL,
  LOOP_BACKLOG,
  MAX_PENDING_QUERIES,
  MAX_PENDING_QUERIES_PER_CLIENT,
  MAX_SUBSCRIPTIONS,
  MAX_SUBSCRIPTIONS_PER_CLIENT,
  MAX_SUBSCRIPTIONS_PER_SESSION,
  MAX_SUBSCRIPTIONS_PER_NAME,
  MAX_SUBSCRIPTIONS_PER_QUESTION,
  MAX_QUESTIONS,
  MAX_QUESTIONS_PER_CLIENT,
  MAX_CONNECTIONS,
  MAX_CONNECTIONS_PER_CLIENT,
  MAX_HANDSHAKES,
  MAX_ANSWER_SIZE,
  MAX_LIVE_BYTES,
  MAX_BACKLOG_BYTES,
  MAX_DISCOVERED_SERVERS,
  DISCOVERED_ADDRESS,
  SETUP_RATE,
  UDP_ANSWER_RATE,
  HANDSHAKE_FAILED,
  HANDSHAKE_TIMEOUT,
  MESSAGE_TIMEOUT,
  IDLE_TIMEOUT,
  STALL_TIMEOUT;

  /** Whether a larger limit in the settings would have let it through. */
  public boolean isLimit() {
    return name().startsWith("MAX_") || name().endsWith("_RATE");
  }

  public String label() {
    return name().toLowerCase(Locale.ROOT);
  }
}
