package io.llqgateway.internal.source.failover;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.RecordSet;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a change of letter case from counting as a change, where a server chose it (RFC 4343 §4.1).
 */
final class Spelling {
  private Spelling() {}

  /**
   * The received records, with those that differ from a published one only in case spelt as that
   * one is. A rename of case at one server stays a change.
   *
   * @param receivedBefore the same server's previous answers; null if those came from another
   */
  static RecordSet keep(
      RecordSet published, @Nullable RecordSet receivedBefore, RecordSet received) {
    RecordSet unpublished = received.minus(published);
    if (unpublished.isEmpty()) {
      return received;
    }
    RecordSet twins =
        twins(
            published.intersect(received),
            receivedBefore == null ? unpublished : unpublished.intersect(receivedBefore));
    return respell(published, receivedBefore, received.minus(twins), unpublished.minus(twins));
  }

  /**
   * During a rename a source may report both spellings. If the new one is published already, the
   * old one is no add.
   */
  private static RecordSet twins(RecordSet kept, RecordSet old) {
    if (old.isEmpty()) {
      return old;
    }
    RecordSet folded = kept.folded();
    return old.filter(record -> folded.contains(record.folded()));
  }

  private static RecordSet respell(
      RecordSet published,
      @Nullable RecordSet receivedBefore,
      RecordSet received,
      RecordSet fresh) {
    RecordSet gone = published.minus(received);
    if (gone.isEmpty()) {
      return received;
    }
    Map<DnsRecord, DnsRecord> spellings = byFoldedForm(gone);
    Map<DnsRecord, DnsRecord> earlier = null;
    Map<DnsName, Integer> suffixes = null;
    List<DnsRecord> respelt = new ArrayList<>();
    List<DnsRecord> replaced = new ArrayList<>();
    for (DnsRecord record : fresh.list()) {
      DnsRecord known = spellings.remove(record.folded());
      if (known == null) {
        continue;
      }
      if (receivedBefore != null && !receivedBefore.contains(record)) {
        earlier = earlier == null ? byFoldedForm(receivedBefore) : earlier;
        suffixes = suffixes == null ? countSuffixes(receivedBefore, received) : suffixes;
        if (!mayBeCompression(earlier.getOrDefault(record.folded(), known), record, suffixes)) {
          continue;
        }
      }
      replaced.add(record);
      respelt.add(known.withTtl(record.ttl()));
    }
    return received.minus(RecordSet.of(replaced)).plus(RecordSet.of(respelt));
  }

  private static Map<DnsRecord, DnsRecord> byFoldedForm(RecordSet records) {
    Map<DnsRecord, DnsRecord> index = new HashMap<>();
    records.list().forEach(record -> index.put(record.folded(), record));
    return index;
  }

  /** For each name, how many of the records point at or under it. */
  private static Map<DnsName, Integer> countSuffixes(RecordSet before, RecordSet after) {
    Map<DnsName, Integer> counts = new HashMap<>();
    Stream.concat(before.list().stream(), after.list().stream())
        .map(DnsRecord::folded)
        .distinct()
        .map(DnsRecord::target)
        .filter(Objects::nonNull)
        .forEach(
            target -> {
              for (DnsName suffix = target; !suffix.isRoot(); suffix = suffix.parent()) {
                counts.merge(suffix, 1, Integer::sum);
              }
            });
    return counts;
  }

  /**
   * Whether the case differs only in an ending that may be a pointer to the question or to another
   * record (RFC 1035 §4.1.4).
   */
  private static boolean mayBeCompression(
      DnsRecord before, DnsRecord after, Map<DnsName, Integer> suffixes) {
    DnsName old = before.target();
    DnsName now = after.target();
    while (old != null
        && now != null
        && !after.name().isUnder(now)
        && suffixes.getOrDefault(now, 0) < 2) {
      int labelEnd = now.wire()[0] + 1;
      if (!Arrays.equals(old.wire(), 0, labelEnd, now.wire(), 0, labelEnd)) {
        return false;
      }
      old = old.parent();
      now = now.parent();
    }
    return true;
  }
}
