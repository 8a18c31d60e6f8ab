package io.llqgateway.internal.io;

import java.time.Duration;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A map whose entries expire on the loop's clock. When full, it drops the least recently used. */
public final class ExpiringMap<K, V> {
  private record Entry<V>(V value, long expiresNanos) {}

  private final Loop loop;
  private final int capacity;
  private final Duration lifetime;

  /** Null while empty, because there may be one map for each question. */
  private @Nullable Map<K, Entry<V>> entries;

  public ExpiringMap(Loop loop, int capacity, Duration lifetime) {
    this.loop = loop;
    this.capacity = capacity;
    this.lifetime = lifetime;
  }

  public void put(K key, V value) {
    put(key, value, lifetime);
  }

  /** The entry expires after this time, or the map's lifetime if that is shorter. */
  public void put(K key, V value, Duration life) {
    if (entries == null) {
      entries = new LinkedHashMap<>(4, 0.75f, true);
    }
    entries.put(
        key, new Entry<>(value, loop.nowNanos() + Math.min(life.toNanos(), lifetime.toNanos())));
    expire();
  }

  public @Nullable V get(K key) {
    expire();
    Entry<V> entry = entries == null ? null : entries.get(key);
    if (entry != null && isLive(entry)) {
      return entry.value;
    }
    remove(key);
    return null;
  }

  public boolean contains(K key) {
    return get(key) != null;
  }

  public void remove(K key) {
    if (entries != null) {
      entries.remove(key);
    }
  }

  public void clear() {
    entries = null;
  }

  /** A copy of the unexpired values. */
  public List<V> values() {
    expire();
    return entries == null
        ? List.of()
        : entries.values().stream().filter(this::isLive).map(Entry::value).toList();
  }

  /** Frees memory. Other calls do so too, so only a map that falls idle needs this. */
  public void expire() {
    if (entries != null) {
      for (Iterator<Entry<V>> oldest = entries.values().iterator(); oldest.hasNext(); ) {
        if (isLive(oldest.next()) && entries.size() <= capacity) {
          return;
        }
        oldest.remove();
      }
      entries = null;
    }
  }

  private boolean isLive(Entry<V> entry) {
    return loop.nowNanos() - entry.expiresNanos < 0;
  }
}
