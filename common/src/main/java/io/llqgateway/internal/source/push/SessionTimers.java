package io.llqgateway.internal.source.push;

import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.dso.Timeouts;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.ServerPolicy;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Supplier;

/**
 * The deadlines of a client's session (RFC 8490 §6.2). Messages only note the time, and the session
 * asks how many nanoseconds are left.
 */
final class SessionTimers {
  static final long NEVER = Long.MAX_VALUE;

  /** Both are finite, because Apple's server refuses "infinite". */
  static final Timeouts WISH =
      new Timeouts(Timeouts.INITIAL.inactivity(), Timeouts.RECOMMENDED_KEEPALIVE);

  private static final Duration RESPONSE = Duration.ofSeconds(30);
  private static final Duration CONFIGURED_CONNECT = Duration.ofSeconds(10);

  /** How long a configured server may be silent while a Keepalive is unanswered. */
  private static final Duration CONFIGURED_SILENCE = Duration.ofSeconds(5);

  private final Loop loop;
  private final ServerPolicy policy;
  private final Supplier<Duration> maxSilence;

  /** When each unanswered request was sent, oldest first. */
  private final Map<Integer, Long> requests = new LinkedHashMap<>();

  private Timeouts timeouts = Timeouts.INITIAL;
  private long lastMessageNanos;
  private long lastActiveNanos;
  private long silentSinceNanos;

  SessionTimers(Loop loop, ServerPolicy policy, Supplier<Duration> maxSilence) {
    this.loop = loop;
    this.maxSilence = maxSilence;
    this.policy = policy;
  }

  void adopt(Timeouts granted) throws MalformedMessageException {
    if (granted.keepalive().compareTo(Timeouts.MIN_KEEPALIVE) < 0) {
      throw new MalformedMessageException("the keepalive interval is below 10 s");
    }
    timeouts = granted;
  }

  void sent() {
    lastMessageNanos = loop.nowNanos();
  }

  void received() {
    lastMessageNanos = loop.nowNanos();
    silentSinceNanos = lastMessageNanos;
  }

  /** Something other than a Keepalive has happened. */
  void active() {
    lastActiveNanos = loop.nowNanos();
  }

  /** A Keepalive request is leaving. */
  void probing() {
    silentSinceNanos = loop.nowNanos();
  }

  void requested(int id) {
    requests.put(id, loop.nowNanos());
  }

  /** Returns whether the request was unanswered until now. */
  boolean answered(int id) {
    return requests.remove(id) != null;
  }

  boolean isUnanswered(int id) {
    return requests.containsKey(id);
  }

  int unanswered() {
    return requests.size();
  }

  Duration timeToConnect() {
    return policy.choose(CONFIGURED_CONNECT, RESPONSE);
  }

  long untilOverdue(boolean probing) {
    long left = requests.isEmpty() ? NEVER : left(requests.values().iterator().next(), RESPONSE);
    return policy.isConfigured() && probing
        ? Math.min(left, left(silentSinceNanos, CONFIGURED_SILENCE))
        : left;
  }

  long untilInactive() {
    return Math.min(
        left(lastActiveNanos, timeouts.inactivity()), left(lastActiveNanos, WISH.inactivity()));
  }

  long untilKeepalive() {
    return Math.min(
        left(lastMessageNanos, timeouts.keepalive()), left(lastMessageNanos, maxSilence.get()));
  }

  private long left(long sinceNanos, Duration allowed) {
    return sinceNanos + allowed.toNanos() - loop.nowNanos();
  }
}
