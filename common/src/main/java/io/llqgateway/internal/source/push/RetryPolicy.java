package io.llqgateway.internal.source.push;

import io.llqgateway.internal.dns.dso.DsoMessage;
import io.llqgateway.internal.io.Loop;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;

/** When to try again: within seconds at our own server, and by the RFCs' limits at a stranger. */
final class RetryPolicy {
  /** How long a server counts as without DSO (RFC 8490 §6.6.3.1). */
  private static final Duration MARKED = Duration.ofHours(1);

  private static final Duration FIRST_WAIT = Duration.ofMillis(250);
  private static final Duration OWN_MAX_WAIT = Duration.ofSeconds(5);
  private static final Duration OWN_MAX_REFUSAL_WAIT = Duration.ofSeconds(30);
  private static final Duration DISCOVERED_MAX_WAIT = Duration.ofMinutes(15);

  /** A session that lasts this long wipes out earlier failures. */
  private static final long STEADY_NANOS = TimeUnit.SECONDS.toNanos(10);

  private final Loop loop;
  private final boolean own;
  private int failures;
  private int fruitlessDrops;
  private boolean achieved;
  private long achievedNanos;

  RetryPolicy(Loop loop, boolean own) {
    this.loop = loop;
    this.own = own;
  }

  /** The current session has had a subscription accepted. */
  void achieved() {
    if (!achieved) {
      achieved = true;
      achievedNanos = loop.nowNanos();
      fruitlessDrops = 0;
    }
  }

  Duration afterSession(SessionCloseReason ending) {
    if (achieved && loop.nowNanos() - achievedNanos >= STEADY_NANOS) {
      failures = 0;
    }
    if (!achieved && ending.cause() == SessionCloseReason.Cause.DROPPED) {
      fruitlessDrops++;
    }
    achieved = false;
    if (ending.cause() == SessionCloseReason.Cause.IDLE) {
      return Duration.ZERO;
    }
    Duration wait = backOff(failures++, own ? OWN_MAX_WAIT : DISCOVERED_MAX_WAIT);
    Duration told = ending.retryDelay();
    if (told != null) {
      // No jitter (RFC 8490 §6.6.3), unless a delay near zero keeps being repeated.
      return failures > 1 && told.compareTo(FIRST_WAIT) < 0 ? wait.plus(told) : told;
    }
    boolean marked =
        ending.cause() == SessionCloseReason.Cause.UNFIT
            || (ending.cause() == SessionCloseReason.Cause.DROPPED && fruitlessDrops > 1);
    return marked && !own ? MARKED : wait;
  }

  /** The wait after an error in answer to a SUBSCRIBE (RFC 8765 §6.2.2). */
  Duration afterRefusal(int rcode, @Nullable Duration told, int earlierRefusals) {
    Duration least = backOff(earlierRefusals, OWN_MAX_REFUSAL_WAIT);
    if (told != null) {
      return told.compareTo(FIRST_WAIT) < 0 ? least.plus(told) : told;
    }
    if (own) {
      return least;
    }
    return switch (rcode) {
      case Rcode.SERVFAIL -> Duration.ofMinutes(1);
      case Rcode.NOTIMP, DsoMessage.DSOTYPENI -> MARKED;
      default -> Duration.ofMinutes(5);
    };
  }

  private Duration backOff(int earlierFailures, Duration max) {
    long nanos = Math.min(max.toNanos(), FIRST_WAIT.toNanos() << Math.min(earlierFailures, 16));
    return Duration.ofNanos(loop.random().nextLong(nanos / 2, nanos));
  }
}
