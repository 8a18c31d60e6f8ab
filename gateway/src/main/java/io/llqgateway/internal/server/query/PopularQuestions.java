package io.llqgateway.internal.server.query;

import io.llqgateway.internal.answers.cache.AliasChain;
import io.llqgateway.internal.answers.cache.AnswerKey;
import io.llqgateway.internal.answers.cache.AnswerStore;
import io.llqgateway.internal.answers.cache.EncodedResponse;
import io.llqgateway.internal.answers.feed.QueryFeeds;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.ExpiringMap;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.upstream.UpstreamRequests;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/**
 * Subscribes to the questions that ordinary clients ask often ({@code follow-popular}), and to
 * those that their aliases lead to. Any loop may call {@link #count}; the rest belongs to the core
 * loop.
 */
final class PopularQuestions {
  static final int THRESHOLD = 10;
  private static final int WINDOW_SECONDS = 60;

  /** How long a question stays followed after the last minute in which it was popular. */
  static final Duration LIFETIME = Duration.ofMinutes(5);

  private static final int SLOTS = 1 << 14;
  private static final long SECOND_NANOS = TimeUnit.SECONDS.toNanos(1);
  private static final int COUNT_BITS = 8;
  private static final int COUNT_MASK = (1 << COUNT_BITS) - 1;

  private final Loop core;
  private final GatewayContext gateway;
  private final UpstreamRequests upstreams;
  private final AnswerStore store;
  private final QueryFeeds feeds;

  /**
   * Each slot holds a question's hash (32 bits), the second of its first query (24) and a count
   * (8). Loops share it without a lock, as a lost update only delays a question. A full count is
   * not written again.
   */
  private final long[] counts = new long[SLOTS];

  private final ExpiringMap<Question, Boolean> popular;

  /** When each followed question was last popular, the earliest first. */
  private final Map<Question, Long> followed = new LinkedHashMap<>();

  private final Alarm expiry;

  PopularQuestions(
      Loop core,
      GatewayContext gateway,
      UpstreamRequests upstreams,
      AnswerStore store,
      QueryFeeds feeds) {
    this.core = core;
    this.gateway = gateway;
    this.upstreams = upstreams;
    this.store = store;
    this.feeds = feeds;
    popular = new ExpiringMap<>(core, SLOTS, Duration.ofSeconds(2 * WINDOW_SECONDS));
    expiry = new Alarm(core, this::trim);
  }

  /** Counts one query. */
  void count(AnswerKey key) {
    int hash = key.question().hashCode();
    int slot = (hash ^ (hash >>> 16)) & (SLOTS - 1);
    long entry = counts[slot];
    int now = (int) (core.nowNanos() / SECOND_NANOS) << COUNT_BITS;
    int count = (int) entry & COUNT_MASK;
    boolean running =
        count > 0
            && Integer.compareUnsigned(now - ((int) entry - count), WINDOW_SECONDS << COUNT_BITS)
                <= 0;
    if (!running) {
      counts[slot] = (long) hash << Integer.SIZE | Integer.toUnsignedLong(now + 1);
    } else if ((int) (entry >>> Integer.SIZE) != hash) {
      // Of two questions in one slot, the more frequent wears the other down.
      counts[slot] = entry - 1;
    } else if (count < THRESHOLD) {
      counts[slot] = entry + 1;
      if (count + 1 == THRESHOLD) {
        core.execute(() -> promote(key));
      }
    }
  }

  private void promote(AnswerKey key) {
    popular.put(key.question(), true);
    follow(key.question());
    EncodedResponse known = store.findCached(key, true);
    if (known != null) {
      answered(key.question(), known);
    }
  }

  /** Follows the aliases in a new answer, if its question is popular. */
  void answered(Question question, EncodedResponse answer) {
    if (popular.contains(question)) {
      new AliasChain(answer.toMessage(core)).links().forEach(this::follow);
    }
  }

  private void follow(Question question) {
    boolean renewed = followed.remove(question) != null;
    if ((renewed
            || (followed.size() < gateway.get(Options.FOLLOW_POPULAR)
                && hasSubscribingUpstream(question)))
        && feeds.keep(question)) {
      followed.put(question, core.nowNanos());
      expiry.setWithin(LIFETIME.toNanos());
    }
  }

  /** A {@code dns://} zone is followed as a whole while it has cached answers. */
  private boolean hasSubscribingUpstream(Question question) {
    DnsName zone = upstreams.routeOf(question);
    return gateway.get(Options.UPSTREAM).stream()
        .anyMatch(
            spec -> spec.zone().equals(zone) && spec.url().kind().has(SourceKind.Trait.SUBSCRIBES));
  }

  /** Releases the questions that are no longer popular, or are beyond the limit. */
  void trim() {
    while (!followed.isEmpty()) {
      Map.Entry<Question, Long> oldest = followed.entrySet().iterator().next();
      long left = oldest.getValue() + LIFETIME.toNanos() - core.nowNanos();
      if (left > 0 && followed.size() <= gateway.get(Options.FOLLOW_POPULAR)) {
        expiry.setIn(left);
        return;
      }
      followed.remove(oldest.getKey());
      feeds.release(oldest.getKey());
    }
  }
}
