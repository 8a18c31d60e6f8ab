package io.llqgateway.internal.dns;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Where a message holds each ending of its names, for later names to point at. */
final class WrittenSuffixes {
  static final int NONE = -1;

  private static final int FIRST_BUCKETS = 16;

  @SuppressWarnings("ArrayRecordComponent") // It is never compared.
  private record Suffix(
      byte[] wire, int from, int hash, int offset, @Nullable Suffix nextInBucket) {}

  /** In the order of their offsets, so the last is always the first of its bucket. */
  private final List<Suffix> written = new ArrayList<>();

  private @Nullable Suffix[] buckets = new Suffix[FIRST_BUCKETS];

  /**
   * The offset of the name's ending from this index on, or {@link #NONE}. In that case it is noted
   * as being at {@code newOffset}, unless that is {@link #NONE}.
   */
  int findOrAdd(byte[] wire, int from, int newOffset) {
    int hash = NameHash.ofSuffix(wire, from);
    for (Suffix known = buckets[bucket(hash)]; known != null; known = known.nextInBucket) {
      if (known.hash == hash
          && Arrays.equals(known.wire, known.from, known.wire.length, wire, from, wire.length)) {
        return known.offset;
      }
    }
    if (newOffset != NONE) {
      if (written.size() == buckets.length) {
        buckets = new Suffix[4 * buckets.length];
        written.replaceAll(old -> link(old.wire, old.from, old.hash, old.offset));
      }
      written.add(link(wire, from, hash, newOffset));
    }
    return NONE;
  }

  /** Forgets those at this offset and after it. */
  void truncate(int offset) {
    for (int last = written.size() - 1; last >= 0 && written.get(last).offset >= offset; last--) {
      Suffix gone = written.remove(last);
      buckets[bucket(gone.hash)] = gone.nextInBucket;
    }
  }

  private Suffix link(byte[] wire, int from, int hash, int offset) {
    Suffix suffix = new Suffix(wire, from, hash, offset, buckets[bucket(hash)]);
    buckets[bucket(hash)] = suffix;
    return suffix;
  }

  private int bucket(int hash) {
    return hash & (buckets.length - 1);
  }
}
