package io.llqgateway.internal.source.failover;

import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Loop;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.concurrent.TimeUnit;

/** Replans watches a few at a time, so that a mass move floods neither a server nor the loop. */
public final class FailoverScheduler {
  private static final long TICK_NANOS = TimeUnit.MILLISECONDS.toNanos(20);
  private static final int MOVES_PER_TICK = 100;
  private static final int PLANS_PER_TICK = 2000;

  private final Loop loop;
  private final Alarm alarm;
  private final Set<FailoverWatch> waiting = new LinkedHashSet<>();
  private long tickEndNanos;
  private int moves;
  private int plans;

  public FailoverScheduler(Loop loop) {
    this.loop = loop;
    this.alarm = new Alarm(loop, this::run);
    this.tickEndNanos = loop.nowNanos();
  }

  Loop loop() {
    return loop;
  }

  void add(FailoverWatch failover) {
    waiting.add(failover);
    if (!alarm.isSet()) {
      alarm.setIn(0);
    }
  }

  void remove(FailoverWatch failover) {
    waiting.remove(failover);
  }

  private void run() {
    long now = loop.nowNanos();
    if (now - tickEndNanos >= 0) {
      tickEndNanos = now + TICK_NANOS;
      moves = 0;
      plans = 0;
    }
    while (!waiting.isEmpty() && moves < MOVES_PER_TICK && plans++ < PLANS_PER_TICK) {
      FailoverWatch next = waiting.iterator().next();
      waiting.remove(next);
      moves += next.replan() ? 1 : 0;
    }
    if (!waiting.isEmpty()) {
      alarm.setIn(tickEndNanos - now);
    }
  }
}
