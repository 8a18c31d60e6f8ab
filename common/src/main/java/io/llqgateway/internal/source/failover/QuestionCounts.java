package io.llqgateway.internal.source.failover;

import java.util.concurrent.atomic.AtomicInteger;

/**
 * The questions of one configured zone at one source. Its loop writes them, and any thread may
 * read.
 */
public final class QuestionCounts {

  final AtomicInteger live = new AtomicInteger();

  final AtomicInteger behind = new AtomicInteger();
  final AtomicInteger unreachable = new AtomicInteger();

  /** Those for which the server cannot be reached or trusted. */
  public int unreachable() {
    return unreachable.get();
  }

  /** Those that the source is following successfully. */
  public int live() {
    return live.get();
  }

  /** Those whose answers from the source are held back, as older than what was reported. */
  public int behind() {
    return behind.get();
  }
}
