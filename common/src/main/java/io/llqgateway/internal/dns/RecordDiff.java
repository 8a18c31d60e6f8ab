package io.llqgateway.internal.dns;

import java.util.ArrayList;
import java.util.List;

/**
 * What turns one set into another.
 *
 * @param added the records that are new, or have a new TTL
 */
public record RecordDiff(List<DnsRecord> removed, List<DnsRecord> added) {
  /** Takes time in proportion to the sizes of the sets. */
  public static RecordDiff between(RecordSet before, RecordSet after) {
    RecordDiff diff = new RecordDiff(new ArrayList<>(), new ArrayList<>());
    int old = 0;
    int now = 0;
    while (old < before.size() || now < after.size()) {
      int order =
          old == before.size()
              ? 1
              : now == after.size() ? -1 : RecordSet.compare(before.get(old), after.get(now));
      if (order < 0) {
        diff.removed.add(before.get(old));
      } else if (order > 0 || before.get(old).ttl() != after.get(now).ttl()) {
        diff.added.add(after.get(now));
      }
      old += order <= 0 ? 1 : 0;
      now += order >= 0 ? 1 : 0;
    }
    return diff;
  }

  public boolean isEmpty() {
    return removed.isEmpty() && added.isEmpty();
  }
}
