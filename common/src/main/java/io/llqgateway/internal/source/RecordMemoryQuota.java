package io.llqgateway.internal.source;

import org.jspecify.annotations.Nullable;

/**
 * How many bytes of records Push servers may make us hold. It lives on one loop. Small sets are
 * free, so a server that uses up the whole cannot harm the usual questions at others.
 */
public final class RecordMemoryQuota {
  public static final long FREE_BYTES = 2048;

  private static final long MEGABYTE = 1 << 20;

  private final @Nullable RecordMemoryQuota whole;
  private final long perQuestion;
  private final long limit;
  private long used;

  private RecordMemoryQuota(@Nullable RecordMemoryQuota whole, long perQuestion, long limit) {
    this.whole = whole;
    this.perQuestion = perQuestion;
    this.limit = limit;
  }

  /** For all discovered servers together. */
  public static RecordMemoryQuota forDiscoveredServers() {
    return new RecordMemoryQuota(null, MEGABYTE, 32 * MEGABYTE);
  }

  public static RecordMemoryQuota forConfiguredServer() {
    return new RecordMemoryQuota(null, 8 * MEGABYTE, Long.MAX_VALUE);
  }

  /** One server's part. */
  public RecordMemoryQuota share() {
    return new RecordMemoryQuota(this, perQuestion, limit / 4);
  }

  public void add(long bytes) {
    used += bytes;
    if (whole != null) {
      whole.add(bytes);
    }
  }

  public boolean permits(long bytesOfQuestion) {
    return bytesOfQuestion <= perQuestion
        && used <= limit
        && (whole == null || whole.permits(bytesOfQuestion));
  }
}
