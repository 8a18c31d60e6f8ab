package io.llqgateway.internal.io;

/** A UDP socket that is tied to one peer. */
public interface DatagramLink {
  /** Sends the bytes, which the caller must not change afterwards, or loses them. */
  void send(byte[] message);

  /** Closes the socket after what was sent has left. No callback follows. */
  void close();

  /** Compares the socket's own address, which never changes, with the host as it is now. */
  default SourceAddress checkSourceAddress() {
    return SourceAddress.CURRENT;
  }

  /** What has become of the address that a socket sends from. */
  enum SourceAddress {
    CURRENT,
    /** The host still has it, but a new socket would use another. */
    SUPERSEDED,
    /** The host has lost it, so the socket neither sends nor receives. */
    GONE
  }

  /** Hears from the socket, on its loop. */
  interface Listener {
    void received(byte[] message);

    /** The peer's port is closed or the socket failed. The link may still be used. */
    default void failed(String reason) {}

    /**
     * Whether the link carries only a few queries, and needs neither other senders nor {@link
     * #checkSourceAddress}.
     */
    default boolean isBrief() {
      return false;
    }

    /** Whether to call {@link #receivedFromOther}. A closed port is then not reported. */
    default boolean wantsOtherSenders() {
      return false;
    }

    /** A datagram has come from somebody other than the peer. */
    default void receivedFromOther(IpEndpoint sender, byte[] message) {}
  }
}
