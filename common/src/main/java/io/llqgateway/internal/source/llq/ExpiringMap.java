package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.io.Loop;
import java.util.Collection;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A small map that forgets its entries once no resent or delayed datagram can concern them. */
final class ExpiringMap<K, V> {
  private static final long HORIZON = 20 * LlqTimeouts.SECOND;
  private static final int CAPACITY = 4096;

  /** A value and when it was put. */
  record Dated<V>(V value, long nanos) {}

  private final Loop loop;
  private @Nullable Map<K, Dated<V>> entries;

  ExpiringMap(Loop loop) {
    this.loop = loop;
  }

  void put(K key, V value) {
    remove(key);
    if (entries == null) {
      entries = new LinkedHashMap<>();
    }
    entries.put(key, new Dated<>(value, loop.nowNanos()));
  }

  boolean contains(K key) {
    expire();
    return entries != null && entries.containsKey(key);
  }

  void remove(K key) {
    expire();
    if (entries != null) {
      entries.remove(key);
    }
  }

  Collection<Dated<V>> values() {
    expire();
    return entries == null ? List.of() : entries.values();
  }

  void expire() {
    if (entries != null) {
      Iterator<Dated<V>> oldest = entries.values().iterator();
      while (oldest.hasNext()) {
        if (loop.nowNanos() - oldest.next().nanos() < HORIZON && entries.size() <= CAPACITY) {
          return;
        }
        oldest.remove();
      }
      entries = null;
    }
  }
}
