package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;

/** When one zone is checked: at an interval and on request, but never twice at once. */
final class CheckSchedule {
  private static final long SHORTEST_GAP_NANOS = TimeUnit.MILLISECONDS.toNanos(5);
  private static final long LONGEST_GAP_NANOS = TimeUnit.MILLISECONDS.toNanos(500);

  private final Loop loop;
  private final Runnable check;
  private final Alarm next;
  private Set<Runnable> afterThis = new LinkedHashSet<>();
  private Set<Runnable> afterNext = new LinkedHashSet<>();
  private boolean running;
  private boolean requested;
  private long startNanos;
  private long lastGoodStartNanos;
  private long gapNanos = SHORTEST_GAP_NANOS;

  /** Each run of {@code check} must lead to one call of {@link #ended}. */
  CheckSchedule(Loop loop, Duration untilFirst, Runnable check) {
    this.loop = loop;
    this.check = check;
    startNanos = loop.nowNanos() - gapNanos;
    lastGoodStartNanos = startNanos;
    next = new Alarm(loop, this::start);
    next.setIn(untilFirst);
  }

  /** A check that is under way may have read the serial too early, so another follows it. */
  void request() {
    requested = true;
    if (!running) {
      next.setWithin(startNanos + gapNanos - loop.nowNanos());
    }
  }

  /** Requests a check, and runs the task once that has ended. */
  Cancellable afterNext(Runnable task) {
    Set<Runnable> tasks = afterNext;
    tasks.add(task);
    request();
    return () -> tasks.remove(task);
  }

  /** Whether a check that began after that time has succeeded. */
  boolean hasSucceededSince(long nanos) {
    return lastGoodStartNanos - nanos > 0;
  }

  void foundChange() {
    gapNanos = SHORTEST_GAP_NANOS;
  }

  /** The interval counts from the start of this check. */
  void ended(boolean succeeded, Duration interval) {
    running = false;
    lastGoodStartNanos = succeeded ? startNanos : lastGoodStartNanos;
    next.setIn(startNanos + interval.toNanos() - loop.nowNanos());
    if (requested) {
      request();
    }
    // Later, so that the cache learns of a change before any subscriber does.
    Set<Runnable> tasks = afterThis;
    if (!tasks.isEmpty()) {
      loop.execute(() -> List.copyOf(tasks).stream().filter(tasks::remove).forEach(Runnable::run));
    }
  }

  void cancel() {
    next.cancel();
  }

  private void start() {
    long now = loop.nowNanos();
    afterThis = afterNext;
    afterNext = new LinkedHashSet<>();
    // The gap doubles while requested checks come close together and find no change.
    boolean flooded = requested && now - startNanos < 2 * LONGEST_GAP_NANOS;
    gapNanos = flooded ? Math.min(2 * gapNanos, LONGEST_GAP_NANOS) : SHORTEST_GAP_NANOS;
    requested = false;
    running = true;
    startNanos = now;
    check.run();
  }
}
