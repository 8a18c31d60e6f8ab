package io.llqgateway.internal.upstream;

import io.llqgateway.internal.io.Loop;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** Lets a fault that strikes many questions be logged once a minute, not once for each. */
final class News<K> {
  private static final long GAP_NANOS = TimeUnit.MINUTES.toNanos(1);

  private final Loop loop;
  private final Map<K, Long> toldNanos = new HashMap<>();

  News(Loop loop) {
    this.loop = loop;
  }

  /** Whether to tell of this kind of fault now. There must be only a few kinds. */
  boolean is(K kind) {
    Long told = toldNanos.get(kind);
    boolean news = told == null || loop.nowNanos() - told >= GAP_NANOS;
    if (news) {
      toldNanos.put(kind, loop.nowNanos());
    }
    return news;
  }
}
