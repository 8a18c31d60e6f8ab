package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.io.ExpiringMap;
import io.llqgateway.internal.io.Loop;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;

/**
 * How long to wait for one server. A stranger gets the times of RFC 8764. Our own server gets times
 * that shrink with the check interval, so that any fault is mended within two intervals.
 */
final class LlqTimeouts {
  static final long SECOND = TimeUnit.SECONDS.toNanos(1);

  /** The fastest that a stranger may be polled (RFC 8764 §5.2.3). */
  static final long DISCOVERED_POLL = 15 * 60 * SECOND;

  /** The pause before a stranger gets another setup after a failure (RFC 8764 §5.1, §7.1). */
  static final long DISCOVERED_RETRY = 60 * 60 * SECOND;

  /** By now an event has been resent for the last time (RFC 8764 §6). */
  static final long LAST_RESEND = 7 * SECOND;

  /** As a pause: leave it to the periodic check, which keeps the traffic in one bunch. */
  static final long NEXT_CHECK = -1;

  /** A map that keeps its entries for as long as a resent or delayed datagram can concern them. */
  static <K, V> ExpiringMap<K, V> recent(Loop loop) {
    return new ExpiringMap<>(loop, 4096, Duration.ofSeconds(20));
  }

  // A gateway upstream may hold its reply while it asks its own upstream.
  private static final long MIN_REPLY_TIMEOUT = 3 * SECOND;

  final boolean own;
  final long interval;

  /** The wait after each transmission of a handshake message. */
  final List<Long> handshake;

  /** The wait after each transmission of a refresh to our own server. */
  final List<Long> probe;

  /** The wait after each ordinary query, before another joins it. */
  final List<Long> query;

  /** How far the answer to an ordinary query may lag behind an event. */
  final long lag;

  LlqTimeouts(boolean own, Duration checkInterval) {
    this.own = own;
    interval = checkInterval.toNanos();
    long first = Math.max(SECOND / 40, Math.min(SECOND, interval / 16));
    long timeout = Math.max(MIN_REPLY_TIMEOUT, 7 * first);
    long longest = Math.max(4 * first, interval / 2);
    probe = List.of(first, 2 * first, 4 * first);
    handshake = own ? waits(first, longest, timeout) : List.of(2 * SECOND, 4 * SECOND, 8 * SECOND);
    query = own ? waits(longest, longest, timeout) : List.of(6 * SECOND);
    lag = own ? 2 * first : SECOND;
  }

  /** The pause after so many failures in a row, or {@link #NEXT_CHECK}. */
  long backOff(int failures) {
    if (!own) {
      return DISCOVERED_POLL;
    }
    long pause = probe.get(0) << Math.min(failures, 16);
    return pause < interval ? pause : NEXT_CHECK;
  }

  private static List<Long> waits(long first, long longest, long total) {
    List<Long> waits = new ArrayList<>();
    long left = total;
    for (long wait = first; left > 0; wait = Math.min(2 * wait, longest)) {
      waits.add(Math.min(wait, left));
      left -= wait;
    }
    return List.copyOf(waits);
  }
}
