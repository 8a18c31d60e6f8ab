package io.llqgateway.internal.io;

/** A TCP or TLS connection that carries whole DNS messages. The transport does the framing. */
public interface MessageStream {
  /** Queues the bytes, which the caller must not change afterwards. Ignored once closed. */
  void send(byte[] message);

  /** False while the peer is not keeping up. Senders then wait for {@link Listener#writable}. */
  boolean isWritable();

  /** Stops or resumes reading. Messages that were already read may still arrive. */
  void setReading(boolean reading);

  /** Sends what is queued, then TLS close_notify and TCP FIN. */
  void close();

  /** Resets the connection at once (RFC 8490 §5.3). */
  void abort();

  /**
   * Says whether the peer cannot recover from a reset. While that holds, the stream's own limits
   * end it with {@link #close}, and a close waits long for a peer that does not read.
   */
  default void setAvoidsReset(boolean avoidsReset) {}

  /** Hears from the connection, on its loop. */
  interface Listener {
    /** An outgoing connection is ready, with its certificate checked. */
    default void opened() {}

    void received(byte[] message);

    default void writable() {}

    /** The last callback, made once, whichever side ended the connection or if it never opened. */
    void closed(String reason);
  }
}
