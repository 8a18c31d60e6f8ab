package io.llqgateway.internal.server.push;

import io.llqgateway.internal.dns.dso.Timeouts;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.settings.Options;
import java.time.Duration;
import java.util.concurrent.TimeUnit;

/**
 * The timeouts of a server's session (RFC 8490 §6.2). Messages only note the time, and the session
 * asks how many nanoseconds are left.
 */
final class SessionDeadlines {
  /** The least time that a client gets to close by itself (RFC 8490 §6.4.1, §6.6.1). */
  static final long GRACE_NANOS = TimeUnit.SECONDS.toNanos(5);

  private final Loop loop;
  private final GatewayContext gateway;
  private Timeouts timeouts;
  private long lastMessageNanos;
  private long lastActiveNanos;

  SessionDeadlines(Loop loop, GatewayContext gateway) {
    this.loop = loop;
    this.gateway = gateway;
    timeouts =
        new Timeouts(gateway.get(Options.IDLE_TIMEOUT), interval(Timeouts.RECOMMENDED_KEEPALIVE));
    lastActiveNanos = loop.nowNanos();
  }

  Timeouts granted() {
    return timeouts;
  }

  void grant(Duration requestedInterval) {
    timeouts = new Timeouts(timeouts.inactivity(), interval(requestedInterval));
  }

  private Duration interval(Duration requested) {
    long millis =
        Math.min(requested.toMillis(), gateway.get(Options.KEEPALIVE_INTERVAL).toMillis());
    return Duration.ofMillis(Math.max(Timeouts.MIN_KEEPALIVE.toMillis(), millis));
  }

  /** Any message was sent or received. */
  void noteMessage() {
    lastMessageNanos = loop.nowNanos();
  }

  /** Something other than a Keepalive has happened. */
  void noteActivity() {
    lastActiveNanos = loop.nowNanos();
  }

  long untilInactive() {
    return lastActiveNanos
        + Math.max(GRACE_NANOS, 2 * timeouts.inactivity().toNanos())
        - loop.nowNanos();
  }

  /** Until a client that keeps to the granted interval must be taken for gone. */
  long untilSilent() {
    return lastMessageNanos + 2 * timeouts.keepalive().toNanos() - loop.nowNanos();
  }

  /** Until we must send a Keepalive of our own. */
  long untilKeepalive() {
    return lastMessageNanos + gateway.get(Options.KEEPALIVE_INTERVAL).toNanos() - loop.nowNanos();
  }
}
