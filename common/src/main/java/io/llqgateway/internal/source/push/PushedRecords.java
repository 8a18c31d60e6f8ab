package io.llqgateway.internal.source.push;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.dso.PushCodec;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/** The records of one question, as a series of PUSH messages has left them. */
final class PushedRecords {
  /** About what the heap spends on a record beside its bytes. */
  private static final int RECORD_OVERHEAD = 128;

  /** What a collective remove covers is one range, and no choice of data makes a lookup slow. */
  private static final Comparator<DnsRecord> ORDER =
      Comparator.comparingInt(DnsRecord::dnsClass)
          .thenComparingInt(DnsRecord::type)
          .thenComparing(DnsRecord::rdata, Arrays::compareUnsigned);

  private final NavigableMap<DnsRecord, DnsRecord> records = new TreeMap<>(ORDER);
  private long bytes;

  List<DnsRecord> list() {
    return List.copyOf(records.values());
  }

  boolean isEmpty() {
    return records.isEmpty();
  }

  /** About how much of the heap the records take. */
  long bytes() {
    return bytes + (long) RECORD_OVERHEAD * records.size();
  }

  PushedRecords copy() {
    PushedRecords copy = new PushedRecords();
    copy.records.putAll(records);
    copy.bytes = bytes;
    return copy;
  }

  /** Drops every record that the changes speak of, whether they add or remove it. */
  void forget(List<DnsRecord> changes) {
    apply(
        changes.stream()
            .map(change -> change.ttl() < 0 ? change : change.withTtl(DnsRecord.TTL_REMOVE))
            .toList());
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

  List<DnsRecord> without(PushedRecords other) {
    return records.values().stream().filter(record -> !other.records.containsKey(record)).toList();
  }

  /** What one message comes to, once repeats and changes that cancel out are left aside. */
  record Difference(List<DnsRecord> removed, List<DnsRecord> added) {}

  Difference apply(List<DnsRecord> changes) {
    Map<DnsRecord, Optional<DnsRecord>> before = new TreeMap<>(ORDER);
    for (DnsRecord change : changes) {
      List<DnsRecord> touched =
          PushCodec.isCollective(change) ? coveredBy(change) : List.of(change);
      for (DnsRecord record : touched) {
        DnsRecord old = change.ttl() < 0 ? records.remove(record) : records.put(record, record);
        bytes += (change.ttl() < 0 ? 0 : record.length()) - (old == null ? 0 : old.length());
        before.putIfAbsent(record, Optional.ofNullable(old));
      }
    }
    Difference difference = new Difference(new ArrayList<>(), new ArrayList<>());
    before.forEach(
        (record, old) -> {
          DnsRecord now = records.get(record);
          if (now == null) {
            old.ifPresent(difference.removed()::add);
          } else if (old.isEmpty() || old.get().ttl() != now.ttl()) {
            difference.added().add(now);
          }
        });
    return difference;
  }

  /**
   * The records in a form to compare with an ordinary answer, in which compression may have changed
   * the case of names.
   */
  static Set<DnsRecord> folded(List<DnsRecord> records) {
    Set<DnsRecord> folded = new HashSet<>();
    for (DnsRecord record : records) {
      org.xbill.DNS.Record parsed = record.target() == null ? null : record.toDnsjava();
      byte[] rdata = parsed == null ? record.rdata() : parsed.rdataToWireCanonical();
      folded.add(new DnsRecord(record.name(), record.type(), record.dnsClass(), 0, rdata));
    }
    return folded;
  }
}
