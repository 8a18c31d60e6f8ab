package io.llqgateway.internal.upstream;

import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.io.Loop;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;

/** Lets a fault that strikes many questions be logged once a minute, not once for each. */
final class LogLimiter<K> {
  private static final Duration GAP = Duration.ofMinutes(1);

  private final Loop loop;
  private final Map<K, Cooldown> gaps = new HashMap<>();

  LogLimiter(Loop loop) {
    this.loop = loop;
  }

  /** Whether to log this kind of fault now. There must be only a few kinds. */
  boolean shouldLog(K kind) {
    return gaps.computeIfAbsent(kind, key -> new Cooldown(loop, GAP)).tryStart();
  }
}
