package io.llqgateway.internal.source.push;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.dns.dso.PushCodec;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/**
 * Applies PUSH messages to the records of one question, at a cost that follows the size of the
 * message.
 */
final class PushedRecords {

  /** What a collective remove covers is one range, and no choice of data makes a lookup slow. */
  private static final Comparator<DnsRecord> ORDER =
      Comparator.comparingInt(DnsRecord::dnsClass)
          .thenComparingInt(DnsRecord::type)
          .thenComparing(DnsRecord::rdata, Arrays::compareUnsigned);

  private final NavigableMap<DnsRecord, DnsRecord> records = new TreeMap<>(ORDER);
  private long bytes;

  RecordSet toSet() {
    return RecordSet.of(records.values());
  }

  boolean isEmpty() {
    return records.isEmpty();
  }

  /** About how much of the heap the records take. */
  long bytes() {
    return bytes + (long) RecordSet.RECORD_OVERHEAD * records.size();
  }

  PushedRecords copy() {
    PushedRecords copy = new PushedRecords();
    copy.records.putAll(records);
    copy.bytes = bytes;
    return copy;
  }

  /** Drops every record that the changes name, whether they add or remove it. */
  void forget(List<DnsRecord> changes) {
    apply(
        changes.stream()
            .map(change -> change.ttl() < 0 ? change : change.withTtl(DnsRecord.TTL_REMOVE))
            .toList());
  }

  /** Drops the records that an add among the changes spells in another case. */
  void forgetOtherSpellings(List<DnsRecord> changes) {
    Set<DnsRecord> added =
        folded(
            changes.stream()
                .filter(change -> change.ttl() >= 0 && !records.containsKey(change))
                .toList());
    if (!added.isEmpty()) {
      forget(records.values().stream().filter(held -> added.contains(held.folded())).toList());
    }
  }

  private List<DnsRecord> coveredBy(DnsRecord collective) {
    int type = collective.type() == Type.ANY ? 0 : collective.type();
    DnsRecord first = new DnsRecord(collective.name(), type, collective.dnsClass(), 0, new byte[0]);
    List<DnsRecord> covered = new ArrayList<>();
    for (DnsRecord held :
        (collective.dnsClass() == DClass.ANY ? records : records.tailMap(first)).values()) {
      if (!PushCodec.covers(collective, held)) {
        break;
      }
      covered.add(held);
    }
    return covered;
  }

  void apply(List<DnsRecord> changes) {
    for (DnsRecord change : changes) {
      for (DnsRecord record :
          PushCodec.isCollective(change) ? coveredBy(change) : List.of(change)) {
        DnsRecord old = change.ttl() < 0 ? records.remove(record) : records.put(record, record);
        bytes += (change.ttl() < 0 ? 0 : record.length()) - (old == null ? 0 : old.length());
      }
    }
  }

  /**
   * The records in a form to compare with an ordinary answer, in which compression may have changed
   * the case of names.
   */
  static Set<DnsRecord> folded(List<DnsRecord> records) {
    return records.stream().map(DnsRecord::folded).collect(Collectors.toSet());
  }
}
