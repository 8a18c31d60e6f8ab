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
    List<DnsRecord> old = before.list();
    RecordDiff diff = new RecordDiff(new ArrayList<>(), new ArrayList<>());
    int at = 0;
    for (DnsRecord record : after.list()) {
      while (at < old.size() && RecordSet.ORDER.compare(old.get(at), record) < 0) {
        diff.removed.add(old.get(at++));
      }
      boolean kept = at < old.size() && RecordSet.ORDER.compare(old.get(at), record) == 0;
      if (!kept || old.get(at).ttl() != record.ttl()) {
        diff.added.add(record);
      }
      at += kept ? 1 : 0;
    }
    diff.removed.addAll(old.subList(at, old.size()));
    return diff;
  }

  public boolean isEmpty() {
    return removed.isEmpty() && added.isEmpty();
  }
}
