package io.llqgateway.internal.server.connection;

/** The DSO side of one {@link Connection}, which begins with its first DSO message (RFC 8490). */
public interface DsoSession {
  /** A message of at least a header with opcode DSO, or one that {@link #isHeaderlessSubscribe}. */
  void received(byte[] message);

  /** Whether a request has succeeded, after which DSO timers replace the connection's. */
  boolean isEstablished();

  /** Whether the message is a SUBSCRIBE without a header, which this session's client may send. */
  boolean isHeaderlessSubscribe(byte[] message);

  /**
   * Whether the session has ended or Retry Delay has been sent, after which nothing is read or sent
   * (RFC 8490 §6.6.1).
   */
  boolean isEnding();

  /** An ordinary message was sent or received, or {@link Connection#isBusy} has changed. */
  void ordinaryActivity();

  void writable();

  /** The gateway is stopping: ask the client to leave. */
  void drain();

  void closed();
}
