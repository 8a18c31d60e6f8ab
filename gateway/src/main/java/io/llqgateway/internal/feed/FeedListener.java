package io.llqgateway.internal.feed;

import io.llqgateway.internal.source.Loss;

/** Hears of one feed on behalf of all the subscribers that one server has on one loop. */
public interface FeedListener {
  /**
   * The current answers: once as soon as they are known, then after changes, which may be merged.
   */
  void changed(AnswerSet current);

  /** The feed has no answers yet and its source has failed. It keeps trying. */
  default void unavailable(Loss loss) {}
}
