package io.llqgateway.internal.source.failover;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.ZoneVersion;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Says where a question may be followed, and learns how each source does. */
public interface SourceSelector {
  Plan plan(FailoverWatch failover);

  void observed(FailoverWatch failover, SharedSource sharedSource, Outcome outcome);

  /**
   * Where to follow a name that the source refers to a zone at {@code cut}; null if that is an
   * outage.
   */
  default @Nullable Source childZone(FailoverWatch failover, SharedSource parent, DnsName cut) {
    return null;
  }

  /**
   * Asks a source's server for the version of the question's zone, which may turn out to be null.
   * Returns null, and never calls back, if no other server's version will be compared with it.
   */
  default @Nullable Cancellable askVersion(
      FailoverWatch failover,
      SharedSource at,
      boolean urgent,
      Consumer<@Nullable ZoneVersion> callback) {
    return null;
  }

  /**
   * Whether the source's server is known to be down, so that a question should leave it at once.
   */
  default boolean isDown(FailoverWatch failover, SharedSource sharedSource) {
    return false;
  }

  /** The zone in whose {@link QuestionCounts} the question is counted. */
  default DnsName countedZone(FailoverWatch failover) {
    return DnsName.ROOT;
  }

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
