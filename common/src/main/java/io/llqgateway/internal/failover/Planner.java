package io.llqgateway.internal.failover;

import io.llqgateway.internal.source.Loss;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Says where a question may be followed, and hears how that goes. */
public interface Planner {
  Plan plan(Follower follower);

  void observed(Follower follower, Carrier carrier, Sign sign);

  /** The follower has been closed. */
  void closed(Follower follower);

  /**
   * The choices for one question.
   *
   * @param carriers the best first. With none and no excuse, the follower waits for a review.
   * @param excuse why a server is missing from them
   */
  record Plan(List<Carrier> carriers, @Nullable Loss excuse) {}

  /** What one question has shown of a source. */
  enum Sign {
    /** Records that we did not have, so they cannot have come from us. */
    RECORDS,
    /** No records, which is also what a subscription to ourselves would bring. */
    EMPTY,
    /** Answers to a question that we could already answer: they may be our own. */
    TAKEOVER,
    SILENCE,
    LOSS
  }
}
