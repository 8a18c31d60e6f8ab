package io.llqgateway.internal.source.push;

import io.llqgateway.internal.dns.dso.DsoMessage;
import io.llqgateway.internal.io.Backoff;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.ServerPolicy;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;

/**
 * When to try again: within seconds at a configured server, and by the RFCs' limits at a discovered
 * one.
 */
final class RetryPolicy {
  /** How long a discovered server counts as without DSO (RFC 8490 §6.6.3.1). */
  private static final Duration NO_DSO_WAIT = Duration.ofHours(1);

  private static final Duration FIRST_WAIT = Duration.ofMillis(250);
  private static final Backoff AFTER_REFUSAL = new Backoff(FIRST_WAIT, Duration.ofSeconds(30));

  /** After a session that has worked for this long, earlier failures are forgotten. */
  private static final long STEADY_NANOS = TimeUnit.SECONDS.toNanos(10);

  private final Loop loop;
  private final ServerPolicy policy;
  private final Backoff afterSession;
  private int failures;
  private int dropsBeforeAccepting;
  private boolean accepted;
  private long acceptedNanos;

  RetryPolicy(Loop loop, ServerPolicy policy, Duration checkInterval) {
    this.loop = loop;
    this.policy = policy;
    afterSession =
        new Backoff(
            FIRST_WAIT,
            policy.choose(
                Collections.min(List.of(Duration.ofSeconds(5), checkInterval)),
                Duration.ofMinutes(15)));
  }

  /** The current session has had a subscription accepted. */
  void achieved() {
    if (!accepted) {
      accepted = true;
      acceptedNanos = loop.nowNanos();
      dropsBeforeAccepting = 0;
    }
  }

  Duration afterSession(SessionCloseReason reason) {
    boolean dropped = reason.cause() == SessionCloseReason.Cause.DROPPED;
    if (accepted && loop.nowNanos() - acceptedNanos >= STEADY_NANOS) {
      failures = 0;
    }
    if (!accepted && dropped) {
      dropsBeforeAccepting++;
    }
    accepted = false;
    if (reason.cause() == SessionCloseReason.Cause.IDLE) {
      return Duration.ZERO;
    }
    Duration wait = Duration.ofNanos(afterSession.jitteredNanos(loop, failures++));
    Duration requested = reason.retryDelay();
    if (requested != null) {
      // No jitter (RFC 8490 §6.6.3), unless a delay near zero keeps being repeated.
      return failures > 1 && requested.compareTo(FIRST_WAIT) < 0 ? wait.plus(requested) : requested;
    }
    boolean lacksDso =
        reason.cause() == SessionCloseReason.Cause.UNFIT || (dropped && dropsBeforeAccepting > 1);
    return lacksDso ? policy.choose(wait, NO_DSO_WAIT) : wait;
  }

  /** The wait after an error in answer to a SUBSCRIBE (RFC 8765 §6.2.2). */
  Duration afterRefusal(int rcode, @Nullable Duration requested, int earlierRefusals) {
    Duration wait = Duration.ofNanos(AFTER_REFUSAL.jitteredNanos(loop, earlierRefusals));
    if (requested != null) {
      return requested.compareTo(FIRST_WAIT) < 0 ? wait.plus(requested) : requested;
    }
    return policy.choose(
        wait,
        switch (rcode) {
          case Rcode.SERVFAIL -> Duration.ofMinutes(1);
          case Rcode.NOTIMP, DsoMessage.DSOTYPENI -> NO_DSO_WAIT;
          default -> Duration.ofMinutes(5);
        });
  }
}
