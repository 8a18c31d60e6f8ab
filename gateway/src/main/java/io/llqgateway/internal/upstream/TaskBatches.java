package io.llqgateway.internal.upstream;

import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.io.Loop;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Passes tasks from one loop to another in order, many at a time, so that a busy loop seldom wakes
 * the other.
 */
final class TaskBatches implements Executor {
  static final Duration GAP = Duration.ofMillis(2);
  static final int MAX_BACKLOG = 16_384;

  private final Loop from;
  private final Loop to;
  private final Cooldown gap;
  private final Alarm alarm;
  private final AtomicInteger backlog = new AtomicInteger();
  private List<Runnable> batch = new ArrayList<>();
  private boolean hurried;

  TaskBatches(Loop from, Loop to) {
    this.from = from;
    this.to = to;
    gap = new Cooldown(from, GAP);
    alarm = new Alarm(from, this::pass);
  }

  /** The task waits for at most {@link #GAP}. */
  @Override
  public void execute(Runnable task) {
    batch.add(task);
    if (!alarm.isSet()) {
      alarm.setIn(gap.remainingNanos());
    }
  }

  /** The task waits only for the end of this turn of the loop. */
  void executePromptly(Runnable task) {
    batch.add(task);
    if (!hurried) {
      hurried = true;
      from.execute(this::pass);
    }
  }

  /**
   * Whether the other loop is so far behind that no work should begin which leads to more tasks.
   */
  boolean isBacklogged() {
    return backlog.get() >= MAX_BACKLOG;
  }

  private void pass() {
    alarm.cancel();
    hurried = false;
    if (!batch.isEmpty()) {
      List<Runnable> tasks = batch;
      batch = new ArrayList<>();
      gap.start();
      backlog.addAndGet(tasks.size());
      to.execute(() -> run(tasks.iterator()));
    }
  }

  private void run(Iterator<Runnable> tasks) {
    int count = 0;
    try {
      while (tasks.hasNext()) {
        count++;
        tasks.next().run();
      }
    } finally {
      backlog.addAndGet(-count);
      if (tasks.hasNext()) {
        // A task has thrown, and clients wait for the others.
        to.execute(() -> run(tasks));
      }
    }
  }
}
