package io.llqgateway.internal.dns;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** An immutable, sorted set of the records of one name, and so cheap to compare with another. */
public final class RecordSet {
  public static final RecordSet EMPTY = new RecordSet(List.of());

  /** The {@link #heapSize} of a few records, which is granted however short memory is. */
  public static final int SMALL_BYTES = 1024;

  /** A record's objects, and its entries in this set and at its source. */
  public static final int RECORD_OVERHEAD = 160;

  static final Comparator<DnsRecord> ORDER =
      Comparator.comparingInt(DnsRecord::type)
          .thenComparingInt(DnsRecord::dnsClass)
          .thenComparing(DnsRecord::rdata, Arrays::compareUnsigned);

  private final List<DnsRecord> records;

  private RecordSet(List<DnsRecord> sorted) {
    this.records = sorted;
  }

  /** Of records that differ only in TTL, the last one counts. */
  public static RecordSet of(Collection<DnsRecord> records) {
    List<DnsRecord> sorted = new ArrayList<>(records);
    sorted.sort(ORDER);
    List<DnsRecord> distinct = new ArrayList<>(sorted.size());
    for (int i = 0; i < sorted.size(); i++) {
      if (i + 1 == sorted.size() || ORDER.compare(sorted.get(i), sorted.get(i + 1)) != 0) {
        distinct.add(sorted.get(i));
      }
    }
    return distinct.isEmpty() ? EMPTY : new RecordSet(List.copyOf(distinct));
  }

  public static RecordSet of(DnsRecord... records) {
    return of(Arrays.asList(records));
  }

  public List<DnsRecord> list() {
    return records;
  }

  public int size() {
    return records.size();
  }

  public boolean isEmpty() {
    return records.isEmpty();
  }

  /** The size of the records without compression. */
  public int byteSize() {
    return records.stream().mapToInt(DnsRecord::length).sum();
  }

  /** An estimate of the memory that the set keeps alive. */
  public long heapSize() {
    return byteSize() + (long) RECORD_OVERHEAD * size();
  }

  /** The member that equals the record, with the TTL that it has here. */
  public @Nullable DnsRecord find(DnsRecord record) {
    int at = Collections.binarySearch(records, record, ORDER);
    return at < 0 ? null : records.get(at);
  }

  public boolean contains(DnsRecord record) {
    return find(record) != null;
  }

  /** The union. Where both have a record, the other set's TTL counts. */
  public RecordSet plus(RecordSet other) {
    if (isEmpty() || other.isEmpty()) {
      return isEmpty() ? other : this;
    }
    List<DnsRecord> both = new ArrayList<>(records);
    both.addAll(other.records);
    return of(both);
  }

  public RecordSet minus(RecordSet other) {
    return other.isEmpty() ? this : filter(record -> !other.contains(record));
  }

  /** The members that the other set has too, with the TTLs that they have here. */
  public RecordSet intersect(RecordSet other) {
    return filter(other::contains);
  }

  /** The members that pass the test. If all do, it is this very set. */
  public RecordSet filter(Predicate<DnsRecord> test) {
    List<DnsRecord> kept = new ArrayList<>(size());
    for (DnsRecord record : records) {
      if (test.test(record)) {
        kept.add(record);
      }
    }
    return kept.size() == size() ? this : kept.isEmpty() ? EMPTY : new RecordSet(List.copyOf(kept));
  }

  /** The first so many members, in a set that shares this one's memory. */
  public RecordSet prefix(int count) {
    return new RecordSet(records.subList(0, count));
  }

  public boolean startsWith(RecordSet other) {
    return other.size() <= size() && records.subList(0, other.size()).equals(other.records);
  }

  /** Whether the sets are equal, and their TTLs too. */
  public boolean isIdenticalTo(RecordSet other) {
    return size() == other.size() && RecordDiff.between(this, other).isEmpty();
  }

  /** Ignores TTLs, as records do. */
  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof RecordSet set && records.equals(set.records);
  }

  @Override
  public int hashCode() {
    return records.hashCode();
  }

  @Override
  public String toString() {
    return records.toString();
  }
}
