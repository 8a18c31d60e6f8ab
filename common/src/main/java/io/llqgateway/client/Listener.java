package io.llqgateway.client;

/**
 * Hears of one subscription, one call at a time, on a thread of the client. It may block, subscribe
 * and close. Changes that come during a call are merged into the next update. What it throws is
 * logged, and the subscription goes on.
 */
@FunctionalInterface
public interface Listener {
  /**
   * Called with the first answers, even if there are none; for each change; and when an outage ends
   * or {@link Update#via} changes, even if the answers are the same.
   */
  void updated(Update update);

  /**
   * The server cannot be followed, at first or later. The last answers stand, and the client keeps
   * trying as far as the protocol allows.
   */
  default void lost(Outage outage) {}
}
