package io.llqgateway.internal.push;

import org.jspecify.annotations.Nullable;

/**
 * How many bytes of records Push servers may make us hold. It lives on one loop. Small sets are
 * free, so a server that uses up the whole cannot harm the usual questions at others.
 */
public final class Allowance {
  static final long FREE_BYTES = 2048;

  private static final long MEGABYTE = 1 << 20;

  private final @Nullable Allowance whole;
  private final long perQuestion;
  private final long limit;
  private long used;

  private Allowance(@Nullable Allowance whole, long perQuestion, long limit) {
    this.whole = whole;
    this.perQuestion = perQuestion;
    this.limit = limit;
  }

  /** For all discovered servers together. */
  public static Allowance forStrangers() {
    return new Allowance(null, MEGABYTE, 32 * MEGABYTE);
  }

  static Allowance forOwnServer() {
    return new Allowance(null, 8 * MEGABYTE, Long.MAX_VALUE);
  }

  /** One server's part. */
  Allowance share() {
    return new Allowance(this, perQuestion, limit / 4);
  }

  void add(long bytes) {
    used += bytes;
    if (whole != null) {
      whole.add(bytes);
    }
  }

  boolean permits(long bytesOfQuestion) {
    return bytesOfQuestion <= perQuestion
        && used <= limit
        && (whole == null || whole.permits(bytesOfQuestion));
  }
}
