package io.llqgateway.internal.io;

import java.util.Objects;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Passes values to a reader on another thread, skipping those that a newer one has replaced. At
 * most one task is queued or running, however slow the reader is.
 */
public final class LatestValueMailbox<T> {
  private final Executor executor;
  private final Consumer<T> reader;
  private final AtomicLong unread = new AtomicLong();
  private volatile @Nullable T latest;

  public LatestValueMailbox(Executor executor, Consumer<T> reader) {
    this.executor = executor;
    this.reader = reader;
  }

  /** The reader gets this value or a later one, possibly twice. */
  public void post(T value) {
    latest = value;
    if (unread.getAndIncrement() == 0) {
      executor.execute(this::deliver);
    }
  }

  private void deliver() {
    long posts = unread.get();
    try {
      reader.accept(Objects.requireNonNull(latest));
    } finally {
      if (unread.addAndGet(-posts) > 0) {
        executor.execute(this::deliver);
      }
    }
  }
}
