package io.llqgateway.internal.server.push;

import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.limits.MemoryBudget;
import java.util.IdentityHashMap;

/** The old answer sets that one loop's unwritable sessions keep alive, each counted once. */
final class PushBacklog {
  private final MemoryBudget backlog;
  private final IdentityHashMap<RecordSet, Integer> holders = new IdentityHashMap<>();

  PushBacklog(MemoryBudget backlog) {
    this.backlog = backlog;
  }

  /** Returns false if it passes the budget. Either way the set has to be released. */
  boolean hold(RecordSet records) {
    if (holders.merge(records, 1, Integer::sum) > 1) {
      return true;
    }
    backlog.add(records.heapSize());
    return records.isEmpty() || backlog.fits(0);
  }

  void release(RecordSet records) {
    if (holders.computeIfPresent(records, (same, count) -> count == 1 ? null : count - 1) == null) {
      backlog.add(-records.heapSize());
    }
  }
}
