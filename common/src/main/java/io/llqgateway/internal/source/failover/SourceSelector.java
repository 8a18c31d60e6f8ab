package io.llqgateway.internal.source.failover;

import io.llqgateway.internal.source.SourceOutage;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Says where a question may be followed, and hears how that goes. */
public interface SourceSelector {
  Plan plan(FailoverWatch failover);

  void observed(FailoverWatch failover, SharedSource sharedSource, Outcome outcome);

  /** The follower has been closed. */
  void closed(FailoverWatch failover);

  /**
   * The choices for one question.
   *
   * @param sharedSources the best first. With none and no excuse, the follower waits for a review.
   * @param unavailableReason why a server is missing from them
   */
  record Plan(List<SharedSource> sharedSources, @Nullable SourceOutage unavailableReason) {}

  /** What one question has shown of a source. */
  enum Outcome {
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
