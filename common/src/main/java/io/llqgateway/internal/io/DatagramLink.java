package io.llqgateway.internal.io;

/** A UDP socket that is tied to one peer. */
public interface DatagramLink {
  /** Sends the bytes, which the caller must not change afterwards, or loses them. */
  void send(byte[] message);

  /** Closes the socket after what was sent has left. No callback follows. */
  void close();

  /** Hears from the socket, on its loop. */
  interface Listener {
    void received(byte[] message);

    /** The peer's port is closed or the socket failed. The link may still be used. */
    default void failed(String reason) {}
  }
}
