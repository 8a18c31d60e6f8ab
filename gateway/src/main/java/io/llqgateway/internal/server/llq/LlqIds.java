package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.SipHash;
import java.util.concurrent.TimeUnit;
import java.util.random.RandomGenerator;

/**
 * Issues LLQ-IDs that can be verified without stored state, so that a setup which is never
 * completed costs no memory (RFC 8764 Appendix A). From the high bit down: 12 bits of coarse time,
 * 5 of the owning loop's index, 3 of salt, and 44 of a MAC over those, the client, the question and
 * the lease.
 */
public final class LlqIds {
  static final int SALTS = 8;

  private static final int MAC_BITS = 44;
  private static final int LOOP_SHIFT = MAC_BITS + 3;
  private static final int TICK_SHIFT = LOOP_SHIFT + 5;
  private static final int LOOP_MASK = 31;
  private static final int TICK_MASK = 0xfff;
  private static final int TICK_MILLIS = 4000;

  /** Extra validity, so that even the shortest lease outlasts the last challenge response. */
  private static final int GRACE_SECONDS = 16;

  /** The key of the MAC. It is saved, so that a handshake can span a restart. */
  public record Secret(long high, long low) {
    public static Secret random(RandomGenerator random) {
      return new Secret(random.nextLong(), random.nextLong());
    }

    @Override
    public String toString() {
      return "Secret";
    }
  }

  private final Loop loop;
  private final int loopIndex;
  private final SipHash mac;
  private final long startNanos;
  private final long startClockMillis;

  /** {@code clockMillis} reads the store's clock, which steps of the time of day do not move. */
  LlqIds(Loop loop, int loopIndex, Secret secret, long clockMillis) {
    this.loop = loop;
    this.loopIndex = loopIndex;
    mac = new SipHash(secret.high, secret.low);
    startNanos = loop.nowNanos();
    startClockMillis = clockMillis;
  }

  /** The index of the loop that owns the LLQ with this ID. */
  public static int loopOf(long id, int loopCount) {
    return ((int) (id >>> LOOP_SHIFT) & LOOP_MASK) % loopCount;
  }

  /** A hash of client and question, keyed so that nobody can construct a collision. */
  long fingerprint(IpEndpoint client, boolean overStream, Question question) {
    return mac.start()
        .add(client.high())
        .add(client.low())
        .add(client.port() * 2L + (overStream ? 1 : 0))
        .add(question)
        .finish();
  }

  long issue(long fingerprint, long leaseSeconds, int salt) {
    long tick = tick();
    long prefix =
        (tick << TICK_SHIFT)
            | ((long) loopIndex << LOOP_SHIFT)
            | ((long) (salt % SALTS) << MAC_BITS);
    return sign(prefix, tick, fingerprint, leaseSeconds);
  }

  /** Whether we issued this ID with this lease, which has not yet run out (RFC 8764 §5.1). */
  boolean isValid(long id, long fingerprint, long leaseSeconds) {
    long now = tick();
    long age = age(id, now);
    return (age - 1) * TICK_MILLIS < (leaseSeconds + GRACE_SECONDS) * 1000
        && id == sign(id >>> MAC_BITS << MAC_BITS, now - age, fingerprint, leaseSeconds);
  }

  /** Whether the ID is from a later tick than the other. Within one tick they have no order. */
  boolean isLater(long id, long other) {
    long now = tick();
    return age(id, now) < age(other, now);
  }

  private static long age(long id, long nowTick) {
    return (nowTick - (id >>> TICK_SHIFT)) & TICK_MASK;
  }

  /** Whether the process before this one may have issued the same ID. */
  boolean mayPredateStart(long id) {
    return startClockMillis != 0
        && id >>> TICK_SHIFT == ((startClockMillis / TICK_MILLIS) & TICK_MASK)
        && tick() - startClockMillis / TICK_MILLIS <= TICK_MASK;
  }

  private long sign(long prefix, long tick, long fingerprint, long leaseSeconds) {
    long signature =
        mac.start().add(prefix).add(tick).add(fingerprint).add(leaseSeconds).finish()
            >>> (Long.SIZE - MAC_BITS);
    // ID 0 marks a setup request.
    return prefix | Math.max(1, signature);
  }

  private long tick() {
    return (startClockMillis + TimeUnit.NANOSECONDS.toMillis(loop.nowNanos() - startNanos))
        / TICK_MILLIS;
  }
}
