package io.llqgateway.internal.source.failover;

import io.llqgateway.internal.dns.RecordDiff;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Loop;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * The changes that other candidates have reported while one candidate was open, and that it has not
 * reported itself. Sources learn of a change at different times, so without this a takeover could
 * undo one.
 */
final class MissedChanges {
  /** Longer than a source usually takes to answer an audit, or to report that it cannot. */
  static final long CATCH_UP_TIMEOUT_NANOS = TimeUnit.SECONDS.toNanos(10);

  private static final int MAX_REMOVES = 4096;

  private final Loop loop;
  private RecordSet adds = RecordSet.EMPTY;
  private RecordSet removes = RecordSet.EMPTY;

  /** Whether the adds are the whole set, so that every other record counts as removed. */
  private boolean wholeSet;

  private long lastChangeNanos;

  MissedChanges(Loop loop) {
    this.loop = loop;
  }

  /** Without {@code before}, the candidate must come to agree with the whole of {@code after}. */
  void add(@Nullable RecordSet before, RecordSet after) {
    if (before == null) {
      wholeSet = true;
      adds = after;
      removes = RecordSet.EMPTY;
    } else {
      adds = adds.intersect(after).plus(RecordSet.of(RecordDiff.between(before, after).added()));
      removes = (removes.size() > MAX_REMOVES ? before : removes.plus(before)).minus(after);
    }
    lastChangeNanos = loop.nowNanos();
  }

  /** Whether the last missed change is so old that answers which arrive now must be newer. */
  boolean isExpired() {
    return loop.nowNanos() - lastChangeNanos >= CATCH_UP_TIMEOUT_NANOS;
  }

  /** Drops the changes that the candidate's answers show, and returns whether none is left. */
  boolean dropSeenIn(RecordSet answers) {
    removes = wholeSet ? answers.minus(adds) : removes.intersect(answers);
    wholeSet = false;
    adds = adds.minus(answers);
    return adds.isEmpty() && removes.isEmpty();
  }

  /** The answers as they will be once the candidate has caught up. */
  RecordSet applyTo(RecordSet answers) {
    return answers.minus(removes).plus(adds);
  }
}
