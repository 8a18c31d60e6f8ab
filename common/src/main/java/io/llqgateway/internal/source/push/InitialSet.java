package io.llqgateway.internal.source.push;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.ServerPolicy;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Collects what follows an accepted SUBSCRIBE, and judges when that is the whole set. Nothing marks
 * its end (RFC 8765 §6.3), and to end it too soon would remove records that still exist.
 *
 * <p>First comes a round trip, which is enough for a server that sends the response and the set
 * together, as ours does. Apple's may still be asking by multicast, so an ordinary query says what
 * to expect. If all of that and all that we knew before has been pushed, the set is whole.
 * Otherwise it gets time to settle. The query decides only how long we wait, never what we report.
 */
final class InitialSet {
  /** For a discovered server's first records: no earlier ones could be removed too soon. */
  private static final Duration SHORT_SETTLE = Duration.ofMillis(200);

  private static final Duration SETTLE = Duration.ofMillis(1500);

  /** For when there is reason to think that more is coming. */
  private static final Duration LONG_SETTLE = Duration.ofSeconds(4);

  final PushedRecords received = new PushedRecords();

  private final Loop loop;
  private final ServerPolicy policy;

  /** What we knew before and has not been pushed again; null if we knew nothing. */
  private final @Nullable PushedRecords missing;

  private final Alarm alarm;
  private @Nullable Set<DnsRecord> awaited;
  private boolean asking;
  private boolean roundTripDone;
  private boolean cancelled;
  private long roundTripNanos;

  InitialSet(
      Loop loop,
      ServerPolicy policy,
      @Nullable PushedRecords known,
      boolean asking,
      Runnable whole) {
    this.loop = loop;
    this.policy = policy;
    this.missing = known == null ? null : known.copy();
    this.asking = asking;
    alarm = new Alarm(loop, whole);
  }

  void roundTripDone() {
    roundTripDone = true;
    roundTripNanos = loop.nowNanos();
    judge();
  }

  void pushed(List<DnsRecord> changes) {
    received.apply(changes);
    if (missing != null) {
      missing.forget(changes);
    }
    if (awaited != null) {
      PushedRecords.folded(changes).forEach(awaited::remove);
    }
    judge();
  }

  /** The ordinary answer, folded; null if there was none. */
  void answered(@Nullable Set<DnsRecord> answer) {
    asking = false;
    if (answer != null) {
      awaited = new HashSet<>(answer);
      awaited.removeAll(PushedRecords.folded(received.toSet().list()));
    }
    judge();
  }

  void cancel() {
    cancelled = true;
    alarm.cancel();
  }

  private void judge() {
    if (roundTripDone && !cancelled) {
      alarm.setIn(roundTripNanos + timeToSettle().toNanos() - loop.nowNanos());
    }
  }

  private Duration timeToSettle() {
    boolean vanished = missing != null && !missing.isEmpty();
    if (!vanished && (missing != null || (awaited != null && awaited.isEmpty()))) {
      return Duration.ZERO;
    }
    if (missing == null && !policy.isConfigured() && !received.isEmpty()) {
      return SHORT_SETTLE;
    }
    boolean expectsMore =
        awaited != null ? !awaited.isEmpty() : asking && (vanished || received.isEmpty());
    return expectsMore ? LONG_SETTLE : SETTLE;
  }
}
