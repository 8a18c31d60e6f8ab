package io.llqgateway.internal.push;

import io.llqgateway.internal.dso.PushCodec;
import io.llqgateway.internal.wire.DnsRecord;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/** The records of one question, as a series of PUSH messages has left them. */
final class Answers {
  /** Far beyond any real set. It bounds what a server can make us hold. */
  private static final long MAX_BYTES = 4L << 20;

  private final Map<DnsRecord, DnsRecord> records = new LinkedHashMap<>(2);
  private long bytes;

  List<DnsRecord> list() {
    return List.copyOf(records.values());
  }

  boolean isEmpty() {
    return records.isEmpty();
  }

  boolean isTooLarge() {
    return bytes > MAX_BYTES;
  }

  boolean containsAll(Answers other) {
    return records.keySet().containsAll(other.records.keySet());
  }

  List<DnsRecord> without(Answers other) {
    return records.values().stream().filter(record -> !other.records.containsKey(record)).toList();
  }

  /** What one message comes to, once repeats and changes that cancel out are left aside. */
  record Difference(List<DnsRecord> removed, List<DnsRecord> added) {}

  Difference apply(List<DnsRecord> changes) {
    Map<DnsRecord, Optional<DnsRecord>> before = new LinkedHashMap<>();
    for (DnsRecord change : changes) {
      List<DnsRecord> touched =
          PushCodec.isCollective(change)
              ? records.keySet().stream().filter(held -> PushCodec.covers(change, held)).toList()
              : List.of(change);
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
