package io.llqgateway.internal.answers.cache;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import com.github.benmanes.caffeine.cache.Expiry;
import com.github.benmanes.caffeine.cache.RemovalCause;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.io.Loop;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Forwarded answers within a byte budget, with an index from each name to the entries that depend
 * on it. Any loop may read, and Caffeine may evict on a reader's thread, so the index has a lock.
 * The cache is never called while that lock is held.
 */
final class ReplyCache {
  /** How long an expired answer is kept in case its upstream fails (RFC 8767 §5). */
  static final Duration MAX_STALE = Duration.ofDays(1);

  private static final int ENTRY_BYTES = 400;
  private static final int NAME_BYTES = 250;

  private final Loop clock;
  private final Cache<AnswerKey, Entry> cache;
  private final Map<DnsName, Set<Entry>> byName = new HashMap<>();
  private final Counter evictions;

  /** Compared by identity, so that removing an entry never unlinks its successor. */
  private static final class Entry {
    final AnswerKey key;
    final EncodedResponse answer;
    final List<DnsName> names;
    final long expiresNanos;

    Entry(AnswerKey key, EncodedResponse answer, List<DnsName> names, long expiresNanos) {
      this.key = key;
      this.answer = answer;
      this.names = names;
      this.expiresNanos = expiresNanos;
    }

    int weight() {
      return ENTRY_BYTES
          + answer.byteSize()
          + names.stream().mapToInt(name -> NAME_BYTES + name.length()).sum();
    }
  }

  ReplyCache(Loop clock, long maxBytes, MeterRegistry meters) {
    this.clock = clock;
    evictions =
        Counter.builder("llq.gateway.cache.evictions")
            .description("Cached answers dropped for lack of room")
            .register(meters);
    long origin = clock.nowNanos();
    cache =
        Caffeine.newBuilder()
            .executor(Runnable::run)
            .ticker(() -> clock.nowNanos() - origin)
            .maximumWeight(maxBytes)
            .weigher((AnswerKey key, Entry entry) -> entry.weight())
            .expireAfter(
                Expiry.writing(
                    (AnswerKey key, Entry entry) ->
                        MAX_STALE.plusNanos(entry.expiresNanos - clock.nowNanos())))
            .removalListener(this::removed)
            .build();
    Gauge.builder("llq.gateway.cache.entries", cache, Cache::estimatedSize)
        .description("Cached answers to ordinary queries, expired ones included")
        .register(meters);
    Gauge.builder("llq.gateway.cache.size", this, ReplyCache::byteSize)
        .description("Estimated memory of the cached answers")
        .baseUnit("bytes")
        .register(meters);
  }

  @Nullable EncodedResponse unexpired(AnswerKey key) {
    Entry entry = cache.getIfPresent(key);
    return entry != null && entry.expiresNanos - clock.nowNanos() > 0 ? entry.answer : null;
  }

  @Nullable EncodedResponse evenIfExpired(AnswerKey key) {
    Entry entry = cache.getIfPresent(key);
    return entry == null ? null : entry.answer;
  }

  void put(AnswerKey key, EncodedResponse answer, Set<DnsName> names, int seconds) {
    long expiresNanos = clock.nowNanos() + TimeUnit.SECONDS.toNanos(seconds);
    Entry entry = new Entry(key, answer, List.copyOf(names), expiresNanos);
    synchronized (byName) {
      names.forEach(name -> byName.computeIfAbsent(name, n -> new HashSet<>(2)).add(entry));
    }
    cache.put(key, entry);
  }

  void remove(AnswerKey key) {
    cache.invalidate(key);
  }

  void removeAll(DnsName name) {
    Set<Entry> entries;
    synchronized (byName) {
      entries = byName.remove(name);
    }
    if (entries != null) {
      entries.forEach(entry -> cache.asMap().remove(entry.key, entry));
    }
  }

  void clear() {
    cache.invalidateAll();
  }

  void resize(long maxBytes) {
    cache.policy().eviction().orElseThrow().setMaximum(maxBytes);
  }

  private long byteSize() {
    return cache.policy().eviction().orElseThrow().weightedSize().orElseThrow();
  }

  private void removed(@Nullable AnswerKey key, @Nullable Entry entry, RemovalCause cause) {
    if (cause == RemovalCause.SIZE) {
      evictions.increment();
    }
    synchronized (byName) {
      for (DnsName name : Objects.requireNonNull(entry).names) {
        Set<Entry> entries = byName.get(name);
        if (entries != null && entries.remove(entry) && entries.isEmpty()) {
          byName.remove(name);
        }
      }
    }
  }
}
