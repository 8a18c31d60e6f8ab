package io.llqgateway.internal.source.failover;

import io.llqgateway.internal.source.SourceOutage;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Says where a question may be followed, and learns how each source does. */
public interface SourceSelector {
  Plan plan(FailoverWatch failover);

  void observed(FailoverWatch failover, SharedSource sharedSource, Outcome outcome);

  /** The watch has been closed. */
  void closed(FailoverWatch failover);

  /**
   * The choices for one question.
   *
   * @param sharedSources the best first. If there are none and no reason either, the watch waits
   *     for the next plan.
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
    OUTAGE
  }
}
