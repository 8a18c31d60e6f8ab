package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.ZoneVersion;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Judges the serials of one zone at one server, which may go back, or stand still while the data
 * changes.
 */
final class SerialTrust {
  /**
   * A replica behind a balancer may show an older serial now and then, which is not worth an
   * outage.
   */
  private static final long BRIEFLY_NANOS = TimeUnit.SECONDS.toNanos(10);

  /** A server's cache may hide a new serial for about this long. */
  private static final long SERIAL_LAG_NANOS = TimeUnit.SECONDS.toNanos(45);

  private static final Duration USELESS_FOR = Duration.ofHours(1);

  enum Verdict {
    /** Nothing is to be done. */
    SAME,
    NEWER,
    /**
     * No change is known, but how the questions are judged or how often they are asked has changed.
     */
    ASK_ALL,
    /** The older serial has lasted for {@link ZoneVersion#CATCH_UP_LIMIT}, and now counts. */
    ROLLED_BACK
  }

  private final Loop loop;
  private final Cooldown useless;
  private volatile @Nullable Long behindSinceNanos;

  /** The older serial for which all questions were last asked. */
  private @Nullable Integer askedAtSerial;

  private @Nullable Long unexplainedNanos;

  SerialTrust(Loop loop) {
    this.loop = loop;
    useless = new Cooldown(loop, USELESS_FOR);
  }

  /** Whether the last check showed an older serial than an earlier one. */
  boolean isBehind() {
    return behindSinceNanos != null;
  }

  boolean isLongBehind() {
    return askedAtSerial != null;
  }

  /**
   * Whether the data has lately changed with no new serial, so that the questions must be polled.
   */
  boolean isUseless() {
    return !useless.isOver();
  }

  void changedWithoutSerial() {
    if (unexplainedNanos == null) {
      unexplainedNanos = loop.nowNanos();
    }
  }

  /** A transfer has shown a newer serial. */
  void advanced() {
    behindSinceNanos = null;
    askedAtSerial = null;
    unexplainedNanos = null;
  }

  Verdict judge(int highest, int found) {
    long now = loop.nowNanos();
    boolean wasLongBehind = isLongBehind();
    boolean older = found != highest && !Soa.isAfter(found, highest);
    long since = Objects.requireNonNullElse(behindSinceNanos, now);
    if (older && now - since < ZoneVersion.CATCH_UP_LIMIT.toNanos()) {
      behindSinceNanos = since;
      if (now - since < BRIEFLY_NANOS || Objects.equals(askedAtSerial, found)) {
        return Verdict.SAME;
      }
      askedAtSerial = found;
      return Verdict.ASK_ALL;
    }
    behindSinceNanos = null;
    askedAtSerial = null;
    if (found != highest) {
      unexplainedNanos = null;
      return older ? Verdict.ROLLED_BACK : Verdict.NEWER;
    }
    boolean wasUseless = isUseless();
    if (unexplainedNanos != null && now - unexplainedNanos >= SERIAL_LAG_NANOS) {
      unexplainedNanos = null;
      useless.start();
    }
    return wasLongBehind || isUseless() != wasUseless ? Verdict.ASK_ALL : Verdict.SAME;
  }
}
