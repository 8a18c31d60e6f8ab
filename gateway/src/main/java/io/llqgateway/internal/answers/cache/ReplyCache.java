package io.llqgateway.internal.answers.cache;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.io.Loop;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Answers within a byte budget. One that has expired or that a change has put out of date stays
 * until it is replaced or crowded out, but is not found. Any loop may read.
 */
final class ReplyCache {
  /** How long an expired answer is used if its upstream fails (RFC 8767 §5). */
  static final Duration MAX_STALE = Duration.ofDays(1);

  private static final int ENTRY_BYTES = 500;

  private final Loop clock;
  private final ChangeStamps stamps;
  private final Cache<AnswerKey, Entry> cache;
  private final Counter evictions;

  private final class Entry {
    final EncodedResponse answer;
    final int[] answerSlots;
    final int[] otherSlots;
    final long askedAtVersion;
    final long expiresNanos;

    /** Where the rest of a partial answer is kept. */
    final @Nullable AnswerKey chainKey;

    /** Loops may race to write this, but each writes a version at which the entry held. */
    volatile long checkedAtVersion;

    Entry(
        AnswerKey key, EncodedResponse answer, AliasChain chain, long askedAtVersion, int seconds) {
      this.answer = answer;
      this.askedAtVersion = askedAtVersion;
      answerSlots = stamps.answerSlots(chain);
      otherSlots = stamps.otherSlots(chain.reply());
      expiresNanos = clock.nowNanos() + TimeUnit.SECONDS.toNanos(seconds);
      chainKey =
          answer.isPartial() && key.scope() == AnswerKey.Scope.ROUTE
              ? key.with(key.question(), AnswerKey.Scope.CHAIN)
              : null;
      checkedAtVersion = askedAtVersion;
    }

    boolean isUnchanged() {
      long version = stamps.version();
      if (checkedAtVersion != version) {
        if (stamps.anyChangedSince(answerSlots, askedAtVersion)
            || stamps.anyChangedSince(otherSlots, askedAtVersion)) {
          return false;
        }
        checkedAtVersion = version;
      }
      return true;
    }

    int weight() {
      return ENTRY_BYTES
          + answer.byteSize()
          + Integer.BYTES * (answerSlots.length + otherSlots.length);
    }
  }

  ReplyCache(Loop clock, ChangeStamps stamps, long maxBytes, MeterRegistry meters) {
    this.clock = clock;
    this.stamps = stamps;
    evictions =
        Counter.builder("llq.gateway.cache.evictions")
            .description("Cached answers dropped for lack of room")
            .register(meters);
    // Caffeine's own expiry would read the clock and move the entry at every hit.
    cache =
        Caffeine.newBuilder()
            .executor(Runnable::run)
            .maximumWeight(maxBytes)
            .weigher(
                (AnswerKey key, Entry entry) -> entry.weight() + key.question().name().length())
            .evictionListener((key, entry, cause) -> evictions.increment())
            .build();
    Gauge.builder("llq.gateway.cache.entries", cache, Cache::estimatedSize)
        .description("Cached answers to ordinary queries, expired and outdated ones included")
        .register(meters);
    Gauge.builder("llq.gateway.cache.size", this, ReplyCache::byteSize)
        .description("Estimated memory of the cached answers")
        .baseUnit("bytes")
        .register(meters);
  }

  /** The unexpired and unchanged answer. With {@code wholeChain}, a partial one does not count. */
  @Nullable EncodedResponse current(AnswerKey key, boolean wholeChain) {
    Entry entry = cache.getIfPresent(key);
    if (wholeChain && entry != null && entry.chainKey != null) {
      entry = cache.getIfPresent(entry.chainKey);
    }
    return entry != null && entry.expiresNanos - clock.nowNanos() > 0 && entry.isUnchanged()
        ? entry.answer
        : null;
  }

  /**
   * The answer even if it has expired, unless it may undo a change. Outdated additional records are
   * left out.
   */
  @Nullable DnsMessage lastKnown(AnswerKey key) {
    Entry entry = cache.getIfPresent(key);
    if (entry == null
        || clock.nowNanos() - entry.expiresNanos >= MAX_STALE.toNanos()
        || stamps.anyChangedSince(entry.answerSlots, entry.askedAtVersion)) {
      return null;
    }
    DnsMessage known = entry.answer.toMessage(clock);
    return entry.isUnchanged() ? known : known.withAdditional(List.of());
  }

  /**
   * Keeps the answer. One that a change has overtaken is never current, but it still replaces an
   * earlier one, which as a stale answer would undo it.
   */
  void put(
      AnswerKey key, EncodedResponse answer, AliasChain chain, long askedAtVersion, int seconds) {
    Entry entry = new Entry(key, answer, chain, askedAtVersion, seconds);
    if (entry.isUnchanged()) {
      cache.put(key, entry);
    } else {
      cache
          .asMap()
          .computeIfPresent(
              key, (same, known) -> known.askedAtVersion <= askedAtVersion ? entry : known);
    }
  }

  void remove(AnswerKey key) {
    cache.invalidate(key);
  }

  void removeIfLive(AnswerKey key) {
    cache
        .asMap()
        .computeIfPresent(
            key,
            (same, entry) -> entry.answer.origin() == EncodedResponse.Origin.LIVE ? null : entry);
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
}
