package io.llqgateway.internal.testkit;

import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.PriorityQueue;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import java.util.random.RandomGenerator;

/** Runs any number of loops in one thread, and jumps from each deadline to the next. */
public final class VirtualTime {
  private static final int MAX_TASKS_AT_ONE_INSTANT = 5_000_000;

  // Close to overflow, so that code which compares readings instead of subtracting them fails.
  private static final long ORIGIN = Long.MAX_VALUE - TimeUnit.SECONDS.toNanos(20);

  private final PriorityQueue<Task> tasks = new PriorityQueue<>();

  /** Tasks queued without delay. They follow those in {@link #tasks} that are due now. */
  private final ArrayDeque<Task> immediate = new ArrayDeque<>();

  private final SplittableRandom random;
  private long elapsed;
  private long order;
  private long wallOffsetMillis = 1_800_000_000_000L;

  private static final class Task implements Cancellable, Comparable<Task> {
    long at;
    long order;
    VirtualLoop loop;
    Runnable job;

    @Override
    public int compareTo(Task other) {
      return at != other.at ? Long.compare(at, other.at) : Long.compare(order, other.order);
    }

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
    return queue(delayNanos, null, job);
  }

  private Task queue(long delayNanos, VirtualLoop loop, Runnable job) {
    Task task = new Task();
    task.loop = loop;
    task.at = elapsed + Math.max(0, delayNanos);
    task.order = order++;
    task.job = job;
    (delayNanos > 0 ? tasks : immediate).add(task);
    return task;
  }

  /** Runs everything that is due up to and including the end of the period. */
  public void advance(Duration period) {
    long end = elapsed + period.toNanos();
    int atThisInstant = 0;
    for (Task task = nextBy(end); task != null; task = nextBy(end)) {
      atThisInstant = task.at == elapsed ? atThisInstant + 1 : 0;
      if (atThisInstant > MAX_TASKS_AT_ONE_INSTANT) {
        throw new AssertionError("endless chatter at " + elapsed());
      }
      elapsed = task.at;
      if (task.job != null && (task.loop == null || !task.loop.dead)) {
        task.job.run();
      }
    }
    elapsed = end;
  }

  private Task nextBy(long end) {
    long limit = immediate.isEmpty() ? end : elapsed;
    return !tasks.isEmpty() && tasks.peek().at <= limit ? tasks.poll() : immediate.poll();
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
      return queue(delayNanos, this, task);
    }

    @Override
    public RandomGenerator random() {
      return random;
    }
  }
}
