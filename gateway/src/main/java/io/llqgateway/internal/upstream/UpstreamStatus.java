package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsName;

/**
 * One server as an operator sees it.
 *
 * @param questions how many questions it is following for us
 * @param detail why it is not up, or empty
 * @param followedBy how its changes are noticed, or empty if nothing is followed there
 * @param delay how late that makes a change, or empty
 */
public record UpstreamStatus(
    DnsName zone,
    String url,
    String address,
    boolean discovered,
    State state,
    int questions,
    String detail,
    String followedBy,
    String delay) {
  public UpstreamStatus(
      DnsName zone,
      String url,
      String address,
      boolean discovered,
      State state,
      int questions,
      String detail) {
    this(zone, url, address, discovered, state, questions, detail, "", "");
  }

  /** A server's health. */
  public enum State {
    /** Not checked yet. */
    UNKNOWN,
    UP,
    /** It answers queries but takes no subscription, so it is polled. */
    POLLING,
    DOWN
  }
}
