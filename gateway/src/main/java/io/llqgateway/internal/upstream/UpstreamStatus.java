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
    String delay,
    Traffic traffic) {
  public UpstreamStatus(
      DnsName zone,
      String url,
      String address,
      boolean discovered,
      State state,
      int questions,
      String detail,
      String followedBy,
      String delay) {
    this(
        zone,
        url,
        address,
        discovered,
        state,
        questions,
        detail,
        followedBy,
        delay,
        new Traffic(0, 0, 0));
  }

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

  /**
   * The totals of its URL.
   *
   * @param latencyNanos the median of the last few replies
   */
  public record Traffic(long replies, long errors, long latencyNanos) {}

  /** A server's health. */
  public enum State {
    /** Not checked yet. */
    UNKNOWN,
    UP,
    /** It answers queries but takes no subscription, so it is polled. */
    POLLING,
    /** It answers, but with older data than clients have, so its answers are held back. */
    BEHIND,
    DOWN
  }
}
