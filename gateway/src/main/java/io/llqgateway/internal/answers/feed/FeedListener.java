package io.llqgateway.internal.answers.feed;

import io.llqgateway.internal.source.SourceOutage;

/** Follows one feed on behalf of all the subscribers that one server has on one loop. */
public interface FeedListener {
  /**
   * The current answers: once as soon as they are known, then after changes, which may be merged.
   */
  void changed(AnswerSet current);

  /** The feed has no answers yet and its source has failed. It keeps trying. */
  default void unavailable(SourceOutage outage) {}

  /**
   * The feed keeps its answers, but its source has failed. This comes before any such answers.
   *
   * @param sinceNanos when the feed turned stale
   */
  default void stale(long sinceNanos) {}

  /** The feed is no longer stale. This comes after the answers that ended it. */
  default void fresh() {}
}
