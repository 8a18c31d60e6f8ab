package io.llqgateway.internal.io.netty;

import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.netty.channel.EventLoop;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Implements {@link Loop} on a Netty event loop. Once that has stopped, tasks are discarded. */
public final class NettyLoop implements Loop {
  private static final Logger LOG = LoggerFactory.getLogger(NettyLoop.class);

  /** Far beyond any use, and keeps differences of deadlines from overflowing. */
  private static final long MAX_DELAY_NANOS = Long.MAX_VALUE / 4;

  private static final int TIMERS_PER_TURN = 256;

  private final EventLoop eventLoop;
  private final TimerHeap timers = new TimerHeap(this::cancelWakeUp);

  /** Netty's one timer for all of {@link #timers}. It may come early, but never late. */
  private @Nullable Cancellable wakeUp;

  private long wakeUpNanos;
  private final RandomGenerator random = new BufferedRandom();

  public NettyLoop(EventLoop eventLoop) {
    this.eventLoop = eventLoop;
  }

  public EventLoop eventLoop() {
    return eventLoop;
  }

  @Override
  public long nowNanos() {
    return eventLoop.ticker().nanoTime();
  }

  @Override
  public long wallMillis() {
    return System.currentTimeMillis();
  }

  @Override
  public void execute(Runnable task) {
    try {
      eventLoop.execute(() -> runLogged(task));
    } catch (RejectedExecutionException e) {
      LOG.debug("A task came after its loop had stopped");
    }
  }

  /**
   * Netty runs due timers after it has polled, so a task with no delay runs after pending input.
   */
  @Override
  public Cancellable schedule(long delayNanos, Runnable task) {
    if (delayNanos <= 0 || !eventLoop.inEventLoop()) {
      return scheduleInNetty(delayNanos, task);
    }
    Cancellable timer = timers.add(nowNanos() + Math.min(delayNanos, MAX_DELAY_NANOS), task);
    wakeForFirstTimer();
    return timer;
  }

  private void wakeForFirstTimer() {
    if (!timers.isEmpty() && (wakeUp == null || timers.firstDeadlineNanos() - wakeUpNanos < 0)) {
      cancelWakeUp();
      wakeUpNanos = timers.firstDeadlineNanos();
      wakeUp = scheduleInNetty(wakeUpNanos - nowNanos(), this::runDueTimers);
    }
  }

  private void cancelWakeUp() {
    if (wakeUp != null) {
      wakeUp.cancel();
      wakeUp = null;
    }
  }

  private void runDueTimers() {
    // Until the end, this run stands for the wake-up of the timers that the tasks add.
    wakeUp = Cancellable.NONE;
    long now = nowNanos();
    for (int left = TIMERS_PER_TURN; left > 0; left--) {
      Runnable task = timers.takeDue(now);
      if (task == null) {
        break;
      }
      runLogged(task);
    }
    cancelWakeUp();
    wakeForFirstTimer();
  }

  private Cancellable scheduleInNetty(long delayNanos, Runnable task) {
    try {
      Future<?> timer = eventLoop.schedule(() -> runLogged(task), delayNanos, TimeUnit.NANOSECONDS);
      return () -> timer.cancel(false);
    } catch (RejectedExecutionException e) {
      return Cancellable.NONE;
    }
  }

  @Override
  public RandomGenerator random() {
    return random;
  }

  private static void runLogged(Runnable task) {
    try {
      task.run();
    } catch (RuntimeException | Error e) {
      LOG.error("A task failed", e);
    }
  }
}
