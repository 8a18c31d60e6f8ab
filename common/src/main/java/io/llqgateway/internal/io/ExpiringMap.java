package io.llqgateway.internal.io;

import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A map whose entries expire on the loop's clock. When full, it drops the least recently used.
 *
 * <p>There may be some for each question, so a few entries are kept in a plain list.
 */
public final class ExpiringMap<K, V> {
  private static final int MAX_UNINDEXED = 8;

  private static final class Entry<K, V> extends LinkedMembers.Member<Entry<K, V>> {
    final K key;
    final V value;
    final long expiresNanos;

    Entry(K key, V value, long expiresNanos) {
      this.key = key;
      this.value = value;
      this.expiresNanos = expiresNanos;
    }
  }

  private final Loop loop;
  private final int capacity;
  private final Duration lifetime;

  /** The least recently used first. */
  private final LinkedMembers<Entry<K, V>> entries = new LinkedMembers<>();

  private @Nullable Map<K, Entry<K, V>> index;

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
    long now = loop.nowNanos();
    Entry<K, V> entry = new Entry<>(key, value, now + Math.min(life.toNanos(), lifetime.toNanos()));
    remove(key);
    entries.add(entry);
    if (index != null) {
      index.put(key, entry);
    } else if (entries.size() > MAX_UNINDEXED) {
      Map<K, Entry<K, V>> all = new HashMap<>();
      entries.forEach(each -> all.put(each.key, each));
      index = all;
    }
    expire(now);
  }

  public @Nullable V get(K key) {
    if (isEmpty()) {
      return null;
    }
    long now = loop.nowNanos();
    expire(now);
    Entry<K, V> entry = find(key);
    if (entry == null) {
      return null;
    }
    if (now - entry.expiresNanos >= 0) {
      drop(entry);
      return null;
    }
    entries.remove(entry);
    entries.add(entry);
    return entry.value;
  }

  public boolean contains(K key) {
    return get(key) != null;
  }

  public void remove(K key) {
    Entry<K, V> entry = find(key);
    if (entry != null) {
      drop(entry);
    }
  }

  public void clear() {
    entries.toList().forEach(this::drop);
  }

  /** Entries count until {@link #expire} or another call has freed them. */
  public boolean isEmpty() {
    return entries.size() == 0;
  }

  /** A copy of the unexpired values. */
  public List<V> values() {
    long now = loop.nowNanos();
    expire(now);
    List<V> values = new ArrayList<>(entries.size());
    for (Entry<K, V> entry : entries) {
      if (now - entry.expiresNanos < 0) {
        values.add(entry.value);
      }
    }
    return values;
  }

  /** Frees memory. Other calls do so too, so only a map that falls idle needs this. */
  public void expire() {
    expire(loop.nowNanos());
  }

  private void expire(long now) {
    Entry<K, V> oldest = entries.first();
    while (oldest != null && (now - oldest.expiresNanos >= 0 || entries.size() > capacity)) {
      drop(oldest);
      oldest = entries.first();
    }
  }

  private @Nullable Entry<K, V> find(K key) {
    if (index != null) {
      return index.get(key);
    }
    for (Entry<K, V> entry : entries) {
      if (entry.key.equals(key)) {
        return entry;
      }
    }
    return null;
  }

  private void drop(Entry<K, V> entry) {
    entries.remove(entry);
    if (isEmpty()) {
      index = null;
    } else if (index != null) {
      index.remove(entry.key);
    }
  }
}
