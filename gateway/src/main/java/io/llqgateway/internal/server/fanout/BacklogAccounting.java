package io.llqgateway.internal.server.fanout;

import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.limits.MemoryBudget;
import java.util.IdentityHashMap;
import java.util.Objects;

/** Charges the old record sets that slow subscribers keep alive to a budget, each instance once. */
public final class BacklogAccounting {
  private final MemoryBudget budget;
  private final IdentityHashMap<RecordSet, int[]> holderCounts = new IdentityHashMap<>();

  public BacklogAccounting(MemoryBudget budget) {
    this.budget = budget;
  }

  /** Adds a holder, unless the set is uncharged, not small, and too large for the budget. */
  public boolean tryHold(RecordSet records) {
    if (!holderCounts.containsKey(records)) {
      long bytes = records.heapSize();
      if (bytes > RecordSet.SMALL_BYTES && !budget.fits(bytes)) {
        return false;
      }
      budget.add(bytes);
    }
    holderCounts.computeIfAbsent(records, unused -> new int[1])[0]++;
    return true;
  }

  /** Undoes one successful {@link #tryHold}. */
  public void release(RecordSet records) {
    if (--Objects.requireNonNull(holderCounts.get(records))[0] == 0) {
      holderCounts.remove(records);
      budget.add(-records.heapSize());
    }
  }

  public void releaseAll() {
    holderCounts.keySet().forEach(records -> budget.add(-records.heapSize()));
    holderCounts.clear();
  }
}
