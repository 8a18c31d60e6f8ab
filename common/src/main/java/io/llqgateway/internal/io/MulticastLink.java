package io.llqgateway.internal.io;

/**
 * Membership of multicast groups on one network interface. It outlasts the interface, which may be
 * missing, down, without an address, or made anew.
 */
public interface MulticastLink {
  /** Sends the bytes to each group that the interface can reach, or loses them. */
  void send(byte[] message);

  /** Leaves the groups. No callback follows. */
  void close();

  /**
   * What a usable interface can carry.
   *
   * @param maxPayload the largest message that needs no fragments in either family
   */
  record Reach(boolean ipv4, boolean ipv6, int maxPayload) {
    public int families() {
      return (ipv4 ? 1 : 0) + (ipv6 ? 1 : 0);
    }
  }

  /** Receives from the link, on its loop. */
  interface Listener {
    /** The interface has become usable, or has been replaced. Messages may have been missed. */
    void up(Reach reach);

    /** The interface cannot be used. The reason is one line for an operator. */
    void down(String reason);

    /** A message to one of the groups. Those that this host sends arrive too. */
    void received(IpEndpoint from, byte[] message);
  }
}
