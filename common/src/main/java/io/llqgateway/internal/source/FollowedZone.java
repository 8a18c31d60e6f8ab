package io.llqgateway.internal.source;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Cancellable;
import org.jspecify.annotations.Nullable;

/** A zone whose changes a source notices whether or not any question in it is open. */
public interface FollowedZone extends Cancellable {
  /** Null until the serial is known, and while the server does not give it. */
  @Nullable ZoneVersion version();

  /** Judges a reply of this source's server by the changes that the source has seen. */
  Freshness judge(Question question, QueryResult result);

  /**
   * Whether {@link #judge} finds every reply current but one to an SOA query. That lasts until the
   * next report of a change, or until {@link #isBehind}.
   */
  boolean isQuiet();

  /** Whether the server last showed an older serial than before. Any loop may call. */
  boolean isBehind();
}
