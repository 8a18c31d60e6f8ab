package io.llqgateway.internal.upstream;

import io.llqgateway.internal.io.Loop;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** Lets a fault that strikes many questions be logged once a minute, not once for each. */
final class LogLimiter<K> {
  private static final long GAP_NANOS = TimeUnit.MINUTES.toNanos(1);

  private final Loop loop;
  private final Map<K, Long> loggedNanos = new HashMap<>();

  LogLimiter(Loop loop) {
    this.loop = loop;
  }

  /** Whether to tell of this kind of fault now. There must be only a few kinds. */
  boolean shouldLog(K kind) {
    Long logged = loggedNanos.get(kind);
    boolean logLimiter = logged == null || loop.nowNanos() - logged >= GAP_NANOS;
    if (logLimiter) {
      loggedNanos.put(kind, loop.nowNanos());
    }
    return logLimiter;
  }
}
