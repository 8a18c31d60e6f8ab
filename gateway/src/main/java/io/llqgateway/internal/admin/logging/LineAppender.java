package io.llqgateway.internal.admin.logging;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.UnsynchronizedAppenderBase;
import io.llqgateway.internal.settings.Options;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongSupplier;

/** Hands lines to a thread that writes them. If the output is stuck, lines are lost and counted. */
final class LineAppender extends UnsynchronizedAppenderBase<ILoggingEvent> {
  static final int CAPACITY = 2048;

  private final PrintStream out;
  private final LongSupplier clock;
  private final boolean toJournal;
  private final LogThrottle throttle = new LogThrottle();
  private final BlockingQueue<Runnable> tasks = new ArrayBlockingQueue<>(CAPACITY);
  private final AtomicLong lost = new AtomicLong();
  private final Thread writer = new Thread(this::runTasks, "log-writer");
  private volatile Level threshold = Level.ERROR;
  private volatile Options.LogFormat format = Options.LogFormat.TEXT;

  LineAppender(PrintStream out, LongSupplier clock, boolean toJournal) {
    this.toJournal = toJournal;
    this.out = out;
    this.clock = clock;
  }

  @Override
  public void start() {
    writer.setDaemon(true);
    writer.start();
    super.start();
  }

  @Override
  public void stop() {
    super.stop();
    writer.interrupt();
  }

  /** Sets the format, and stops filtering by level here: the loggers' own levels decide. */
  void printAll(Options.LogFormat newFormat) {
    format = newFormat;
    threshold = Level.TRACE;
  }

  @Override
  protected void append(ILoggingEvent event) {
    if (!event.getLevel().isGreaterOrEqual(threshold)) {
      return;
    }
    long now = clock.getAsLong();
    throttle.expire(now).forEach(this::enqueue);
    // Debug lines are not throttled.
    if (!event.getLevel().isGreaterOrEqual(Level.INFO) || throttle.shouldLog(event, now)) {
      enqueue(LogLine.of(event));
    }
  }

  void flush(Duration timeout) {
    throttle.expire(clock.getAsLong() + LogThrottle.PERIOD.toNanos()).forEach(this::enqueue);
    CountDownLatch written = new CountDownLatch(1);
    long half = timeout.toNanos() / 2;
    try {
      if (tasks.offer(written::countDown, half, TimeUnit.NANOSECONDS)) {
        written.await(half, TimeUnit.NANOSECONDS);
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  private void enqueue(LogLine line) {
    Options.LogFormat current = format;
    if (!tasks.offer(() -> write(line, current))) {
      lost.incrementAndGet();
    }
  }

  private void runTasks() {
    try {
      while (true) {
        Runnable task = tasks.poll(1, TimeUnit.SECONDS);
        if (task != null) {
          task.run();
        }
        throttle.expire(clock.getAsLong()).forEach(this::enqueue);
        long count = lost.getAndSet(0);
        if (count > 0) {
          write(
              new LogLine(
                  System.currentTimeMillis(),
                  Level.WARN,
                  "Logging",
                  "lost " + count + " lines because standard error was not read fast enough"),
              format);
        }
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  private void write(LogLine line, Options.LogFormat lineFormat) {
    String priority = toJournal ? Journal.prefix(line.level()) : "";
    out.writeBytes((priority + line.format(lineFormat)).getBytes(StandardCharsets.UTF_8));
    out.flush();
  }
}
