package io.llqgateway.internal.answers.feed;

import io.llqgateway.internal.dns.Question;

/** The feeds as ordinary queries use them. Only the core loop may call. */
public interface QueryFeeds {
  /** Has the question's feed, if there is one, checked against its upstream, at a limited rate. */
  void audit(Question question);

  /**
   * Whether an audit that began at or after the given time has ended, so that the feed is at least
   * that new. If none has begun, this begins one.
   */
  boolean confirm(Question question, long sinceNanos);

  /** Whether the question's feed would hold the records that a wildcard gives it. */
  boolean seesWildcards(Question question);

  /** Follows the question without a subscriber, while there is room. Returns whether it does. */
  boolean keep(Question question);

  /** Undoes {@link #keep}. */
  void release(Question question);
}
