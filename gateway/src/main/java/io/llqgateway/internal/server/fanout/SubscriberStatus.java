package io.llqgateway.internal.server.fanout;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;

/**
 * One subscriber as an operator sees it.
 *
 * @param records how many it is known to hold
 */
public record SubscriberStatus(
    IpEndpoint client,
    Question question,
    String protocol,
    String transport,
    State state,
    int records) {
  /** How its records compare with the feed's. */
  public enum State {
    /** The feed has had no answer. */
    WAITING,
    /** It has not read or acknowledged the latest change. */
    BEHIND,
    CURRENT;

    public static State of(boolean feedHasAnswers, boolean holdsThem) {
      if (!feedHasAnswers) {
        return WAITING;
      }
      return holdsThem ? CURRENT : BEHIND;
    }
  }
}
