package io.llqgateway.internal.dns;

import java.util.AbstractList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Objects;
import java.util.RandomAccess;
import java.util.Spliterator;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * An immutable, sorted set of the records of one name. An operation on two sets takes one pass over
 * both, and returns one of them if that is the result.
 */
public final class RecordSet {
  public static final RecordSet EMPTY = new RecordSet(new DnsRecord[0], 0);

  /** The {@link #heapSize} of a few records, which is granted however short memory is. */
  public static final int SMALL_BYTES = 1024;

  /** A record's objects, and its entries in this set and at its source. */
  public static final int RECORD_OVERHEAD = 160;

  /** The members are the first {@link #size} of these. */
  private final DnsRecord[] records;

  private final int size;

  private RecordSet(DnsRecord[] sorted, int size) {
    this.records = sorted;
    this.size = size;
  }

  /** Of records that differ only in TTL, the last one counts. */
  public static RecordSet of(Collection<DnsRecord> records) {
    return records.isEmpty() ? EMPTY : sort(records.toArray(new DnsRecord[records.size()]));
  }

  public static RecordSet of(DnsRecord... records) {
    return sort(records.clone());
  }

  private static RecordSet sort(DnsRecord[] records) {
    Arrays.sort(records, RecordSet::compare);
    int count = 0;
    for (int i = 0; i < records.length; i++) {
      if (i + 1 == records.length || compare(records[i], records[i + 1]) != 0) {
        records[count++] = records[i];
      }
    }
    return ofSorted(records, count);
  }

  private static RecordSet ofSorted(DnsRecord[] sorted, int count) {
    return count == 0
        ? EMPTY
        : new RecordSet(count == sorted.length ? sorted : Arrays.copyOf(sorted, count), count);
  }

  /** The order of the members. Successive sets share most records, which makes this quick. */
  @SuppressWarnings("ReferenceEquality")
  static int compare(DnsRecord left, DnsRecord right) {
    if (left == right) {
      return 0;
    }
    if (left.type() != right.type()) {
      return Integer.compare(left.type(), right.type());
    }
    return left.dnsClass() != right.dnsClass()
        ? Integer.compare(left.dnsClass(), right.dnsClass())
        : Arrays.compareUnsigned(left.rdata(), right.rdata());
  }

  /** An unmodifiable view of the members, in order. */
  public List<DnsRecord> list() {
    return new Members();
  }

  public DnsRecord get(int index) {
    return records[Objects.checkIndex(index, size)];
  }

  public int size() {
    return size;
  }

  public boolean isEmpty() {
    return size == 0;
  }

  /** The size of the records without compression. */
  public int byteSize() {
    int bytes = 0;
    for (int i = 0; i < size; i++) {
      bytes += records[i].length();
    }
    return bytes;
  }

  /** An estimate of the memory that the set keeps alive. */
  public long heapSize() {
    return byteSize() + (long) RECORD_OVERHEAD * size;
  }

  /** The member that equals the record, with the TTL that it has here. */
  public @Nullable DnsRecord find(DnsRecord record) {
    int at = Arrays.binarySearch(records, 0, size, record, RecordSet::compare);
    return at < 0 ? null : records[at];
  }

  public boolean contains(DnsRecord record) {
    return find(record) != null;
  }

  public boolean anyMatch(Predicate<DnsRecord> test) {
    for (int i = 0; i < size; i++) {
      if (test.test(records[i])) {
        return true;
      }
    }
    return false;
  }

  /** The union. Where both have a record, the other set's TTL counts. */
  public RecordSet plus(RecordSet other) {
    if (isEmpty() || other.isEmpty()) {
      return isEmpty() ? other : this;
    }
    DnsRecord[] both = new DnsRecord[size + other.size];
    int count = 0;
    int from = 0;
    for (int i = 0; i < other.size; i++) {
      int at = search(other.records[i], from);
      int smaller = (at < 0 ? ~at : at) - from;
      System.arraycopy(records, from, both, count, smaller);
      count += smaller;
      both[count++] = other.records[i];
      from = at < 0 ? ~at : at + 1;
    }
    System.arraycopy(records, from, both, count, size - from);
    return ofSorted(both, count + size - from);
  }

  public RecordSet minus(RecordSet other) {
    return other.isEmpty() ? this : select(other, false);
  }

  /** The members that the other set has too, with the TTLs that they have here. */
  public RecordSet intersect(RecordSet other) {
    return select(other, true);
  }

  private RecordSet select(RecordSet other, boolean shared) {
    DnsRecord[] kept = new DnsRecord[size];
    int count = 0;
    int from = 0;
    for (int i = 0; i < size; i++) {
      int at = other.search(records[i], from);
      from = at < 0 ? ~at : at + 1;
      if ((at >= 0) == shared) {
        kept[count++] = records[i];
      }
    }
    return count == size ? this : ofSorted(kept, count);
  }

  /**
   * As {@link Arrays#binarySearch} among the members from an index on, but in a time that grows
   * only with the distance from there.
   */
  private int search(DnsRecord record, int from) {
    int low = from;
    for (int step = 1; low + step <= size; low += step, step *= 2) {
      int probe = low + step - 1;
      int order = compare(records[probe], record);
      if (order >= 0) {
        return order == 0
            ? probe
            : Arrays.binarySearch(records, low, probe, record, RecordSet::compare);
      }
    }
    return Arrays.binarySearch(records, low, size, record, RecordSet::compare);
  }

  /** The members in their {@linkplain DnsRecord#folded folded} form. */
  public RecordSet folded() {
    return of(list().stream().map(DnsRecord::folded).toList());
  }

  /** The members that pass the test. If all do, it is this very set. */
  public RecordSet filter(Predicate<DnsRecord> test) {
    int count = 0;
    while (count < size && test.test(records[count])) {
      count++;
    }
    if (count == size) {
      return this;
    }
    DnsRecord[] kept = Arrays.copyOf(records, size - 1);
    for (int i = count + 1; i < size; i++) {
      if (test.test(records[i])) {
        kept[count++] = records[i];
      }
    }
    return ofSorted(kept, count);
  }

  /** The first so many members, in a set that shares this one's memory. */
  public RecordSet prefix(int count) {
    return new RecordSet(records, Objects.checkIndex(count, size + 1));
  }

  public boolean startsWith(RecordSet other) {
    return other.size <= size
        && (records == other.records
            || Arrays.equals(records, 0, other.size, other.records, 0, other.size));
  }

  /** Whether the sets are equal, and their TTLs too. */
  public boolean isIdenticalTo(RecordSet other) {
    if (size != other.size) {
      return false;
    }
    for (int i = 0; i < size && records != other.records; i++) {
      if (compare(records[i], other.records[i]) != 0
          || records[i].ttl() != other.records[i].ttl()) {
        return false;
      }
    }
    return true;
  }

  /** Ignores TTLs, as records do. */
  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof RecordSet set && size == set.size && startsWith(set);
  }

  @Override
  public int hashCode() {
    return list().hashCode();
  }

  @Override
  public String toString() {
    return list().toString();
  }

  private final class Members extends AbstractList<DnsRecord> implements RandomAccess {
    @Override
    public DnsRecord get(int index) {
      return RecordSet.this.get(index);
    }

    @Override
    public int size() {
      return size;
    }

    @Override
    public Object[] toArray() {
      return Arrays.copyOf(records, size, Object[].class);
    }

    @Override
    public Spliterator<DnsRecord> spliterator() {
      return Arrays.spliterator(records, 0, size);
    }
  }
}
