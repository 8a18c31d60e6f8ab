package io.llqgateway.internal.source.failover;

import io.llqgateway.internal.source.SourceOutage;

/** How one candidate is counted in a {@link QuestionCounts}. */
enum CountedAs {
  NOTHING,
  LIVE,
  LIVE_AND_BEHIND,
  BEHIND,
  UNREACHABLE;

  static CountedAs of(SourceOutage outage) {
    return switch (outage.kind()) {
      case BEHIND -> BEHIND;
      case UNREACHABLE, UNTRUSTED -> UNREACHABLE;
      default -> NOTHING;
    };
  }

  void addTo(QuestionCounts counts, int difference) {
    if (this == LIVE || this == LIVE_AND_BEHIND) {
      counts.live.addAndGet(difference);
    }
    if (this == BEHIND || this == LIVE_AND_BEHIND) {
      counts.behind.addAndGet(difference);
    }
    if (this == UNREACHABLE) {
      counts.unreachable.addAndGet(difference);
    }
  }
}
