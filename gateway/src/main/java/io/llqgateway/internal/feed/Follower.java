package io.llqgateway.internal.feed;

import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.Loss;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Carries a feed's news to one listener on another loop. At most one task is queued for it, however
 * fast the feed changes and however far that loop has fallen behind.
 */
final class Follower implements FeedHandle {
  private final Loop loop;
  private final FeedListener listener;
  private final Consumer<Follower> leave;
  private final AtomicBoolean queued = new AtomicBoolean();
  private volatile News news = new News(null, null, 0);
  private volatile int subscribers;

  // These belong to the listener's loop.
  private @Nullable AnswerSet delivered;
  private boolean closed;
  private boolean stale;

  /** One value, so that old answers are never read together with the end of a loss. */
  record News(@Nullable AnswerSet answers, @Nullable Loss loss, long lostNanos) {}

  Follower(Loop loop, FeedListener listener, Consumer<Follower> leave) {
    this.loop = loop;
    this.listener = listener;
    this.leave = leave;
  }

  void tell(News latest) {
    news = latest;
    if ((latest.answers != null || latest.loss != null) && queued.compareAndSet(false, true)) {
      loop.execute(this::deliver);
    }
  }

  private void deliver() {
    queued.set(false);
    News latest = news;
    AnswerSet current = latest.answers;
    Loss currentLoss = latest.loss;
    if (closed) {
      return;
    }
    if (current == null) {
      if (currentLoss != null) {
        listener.unavailable(currentLoss);
      }
      return;
    }
    if (currentLoss != null && !stale) {
      stale = true;
      listener.stale(latest.lostNanos);
    }
    if (!closed && (delivered == null || delivered.version() != current.version())) {
      delivered = current;
      listener.changed(current);
    }
    if (!closed && currentLoss == null && stale) {
      stale = false;
      listener.fresh();
    }
  }

  int subscribers() {
    return subscribers;
  }

  @Override
  public void setSubscribers(int count) {
    subscribers = count;
  }

  @Override
  public void close() {
    if (!closed) {
      closed = true;
      leave.accept(this);
    }
  }
}
