package io.llqgateway.internal.io.netty;

import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.netty.channel.EventLoop;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.random.RandomGenerator;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Implements {@link Loop} on a Netty event loop. Once that has stopped, tasks are discarded. */
public final class NettyLoop implements Loop {
  private static final Logger LOG = LoggerFactory.getLogger(NettyLoop.class);

  private final EventLoop eventLoop;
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
