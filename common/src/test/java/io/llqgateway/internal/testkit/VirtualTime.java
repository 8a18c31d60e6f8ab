package io.llqgateway.internal.testkit;

import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import java.time.Duration;
import java.util.Comparator;
import java.util.PriorityQueue;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import java.util.random.RandomGenerator;

/** Runs any number of loops in one thread, and jumps from each deadline to the next. */
public final class VirtualTime {
  private static final int MAX_TASKS_AT_ONE_INSTANT = 5_000_000;

  // Close to overflow, so that code which compares readings instead of subtracting them fails.
  private static final long ORIGIN = Long.MAX_VALUE - TimeUnit.SECONDS.toNanos(20);

  private final PriorityQueue<Task> tasks =
      new PriorityQueue<>(
          Comparator.<Task>comparingLong(task -> task.at).thenComparingLong(task -> task.order));
  private final SplittableRandom random;
  private long elapsed;
  private long order;
  private long wallOffsetMillis = 1_800_000_000_000L;

  private static final class Task implements Cancellable {
    long at;
    long order;
    Runnable job;

    @Override
    public void cancel() {
      job = null;
    }
  }

  public VirtualTime(long seed) {
    random = new SplittableRandom(seed);
  }

  public RandomGenerator random() {
    return random;
  }

  public Duration elapsed() {
    return Duration.ofNanos(elapsed);
  }

  /** Moves the time of day only, as NTP or an operator would. */
  public void stepWallClock(Duration step) {
    wallOffsetMillis += step.toMillis();
  }

  public VirtualLoop newLoop() {
    return new VirtualLoop();
  }

  public Cancellable after(long delayNanos, Runnable job) {
    Task task = new Task();
    task.at = elapsed + Math.max(0, delayNanos);
    task.order = order++;
    task.job = job;
    tasks.add(task);
    return task;
  }

  /** Runs everything that is due up to and including the end of the period. */
  public void advance(Duration period) {
    long end = elapsed + period.toNanos();
    int atThisInstant = 0;
    while (!tasks.isEmpty() && tasks.peek().at <= end) {
      Task task = tasks.poll();
      atThisInstant = task.at == elapsed ? atThisInstant + 1 : 0;
      if (atThisInstant > MAX_TASKS_AT_ONE_INSTANT) {
        throw new AssertionError("endless chatter at " + elapsed());
      }
      elapsed = task.at;
      if (task.job != null) {
        task.job.run();
      }
    }
    elapsed = end;
  }

  public void advanceMillis(long millis) {
    advance(Duration.ofMillis(millis));
  }

  /** Runs what is due now. */
  public void settle() {
    advance(Duration.ZERO);
  }

  /** A loop that can be killed, as its process might be. */
  public final class VirtualLoop implements Loop {
    private boolean dead;

    /** No task of this loop runs any more. */
    public void kill() {
      dead = true;
    }

    @Override
    public long nowNanos() {
      return ORIGIN + elapsed;
    }

    @Override
    public long wallMillis() {
      return wallOffsetMillis + TimeUnit.NANOSECONDS.toMillis(elapsed);
    }

    @Override
    public void execute(Runnable task) {
      schedule(0, task);
    }

    @Override
    public Cancellable schedule(long delayNanos, Runnable task) {
      return after(
          delayNanos,
          () -> {
            if (!dead) {
              task.run();
            }
          });
    }

    @Override
    public RandomGenerator random() {
      return random;
    }
  }
}
