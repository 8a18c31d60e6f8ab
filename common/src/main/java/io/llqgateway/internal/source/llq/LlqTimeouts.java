package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.io.Backoff;
import io.llqgateway.internal.io.ExpiringMap;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.ServerPolicy;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * How long to wait for one server. A discovered server gets the times of RFC 8764. A configured
 * server gets times that shrink with the check interval, so that any fault is repaired within two
 * intervals.
 */
final class LlqTimeouts {
  static final long SECOND = TimeUnit.SECONDS.toNanos(1);

  /** The fastest that a discovered server may be polled (RFC 8764 §5.2.3). */
  static final long DISCOVERED_POLL = 15 * 60 * SECOND;

  /**
   * The pause before a discovered server gets another setup after a failure (RFC 8764 §5.1, §7.1).
   */
  static final long DISCOVERED_RETRY = 60 * 60 * SECOND;

  /** By now an event has been resent for the last time (RFC 8764 §6). */
  static final long LAST_RESEND = 7 * SECOND;

  /** As a pause: wait for the periodic check, which sends all its messages together. */
  static final long NEXT_CHECK = -1;

  /** For this long a resent or delayed datagram may still come. */
  static final Duration RECENT = Duration.ofSeconds(20);

  /** A map that keeps its entries for as long as a resent or delayed datagram can concern them. */
  static <K, V> ExpiringMap<K, V> recent(Loop loop) {
    return new ExpiringMap<>(loop, 4096, RECENT);
  }

  /** Frees what has expired, and returns null in place of a map that has nothing left. */
  static <K, V> @Nullable ExpiringMap<K, V> unlessExpired(@Nullable ExpiringMap<K, V> map) {
    if (map != null) {
      map.expire();
    }
    return map == null || map.isEmpty() ? null : map;
  }

  // A gateway upstream may hold its reply while it asks its own upstream.
  private static final long MIN_REPLY_TIMEOUT = 3 * SECOND;

  final long interval;

  /** The wait after each transmission of a handshake message. */
  final List<Long> handshake;

  /** The pause between the queries for a question that has no LLQ, or {@link #NEXT_CHECK}. */
  final long pollGap;

  /** The wait after each ordinary query, before another joins it. */
  final List<Long> query;

  /** How far the answer to an ordinary query may lag behind an event. */
  final long lag;

  private final ServerPolicy policy;
  private final long first;
  private final Backoff retries;

  LlqTimeouts(ServerPolicy policy, Duration checkInterval) {
    this.policy = policy;
    interval = checkInterval.toNanos();
    first = Math.max(SECOND / 40, Math.min(SECOND, interval / 16));
    long timeout = Math.max(MIN_REPLY_TIMEOUT, 7 * first);
    long longest = Math.max(4 * first, interval / 2);
    handshake =
        policy.choose(waits(first, longest, timeout), List.of(2 * SECOND, 4 * SECOND, 8 * SECOND));
    query = policy.choose(waits(longest, longest, timeout), List.of(6 * SECOND));
    lag = policy.choose(2 * first, SECOND);
    pollGap = policy.choose(NEXT_CHECK, DISCOVERED_POLL);
    retries = new Backoff(Duration.ofNanos(first), checkInterval);
  }

  /**
   * The wait after each transmission of a refresh. A discovered server is asked at 80, 90 and 95 %
   * of the lease (RFC 8764 §7.1).
   */
  List<Long> refreshWaits(long leaseNanos) {
    return policy.choose(
        List.of(first, 2 * first, 4 * first),
        List.of(leaseNanos / 10, leaseNanos / 20, leaseNanos / 20));
  }

  /** The pause after so many failures in a row, or {@link #NEXT_CHECK}. */
  long backOff(int failures) {
    long pause = retries.nanos(failures);
    return policy.isConfigured() && pause < interval ? pause : pollGap;
  }

  private static List<Long> waits(long first, long longest, long total) {
    Backoff backoff = new Backoff(Duration.ofNanos(first), Duration.ofNanos(longest));
    List<Long> waits = new ArrayList<>();
    for (long left = total; left > 0; left -= waits.get(waits.size() - 1)) {
      waits.add(Math.min(backoff.nanos(waits.size()), left));
    }
    return List.copyOf(waits);
  }
}
