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
  private volatile @Nullable AnswerSet answers;
  private volatile @Nullable Loss loss;
  private volatile int subscribers;

  // These belong to the listener's loop.
  private @Nullable AnswerSet delivered;
  private boolean closed;

  Follower(Loop loop, FeedListener listener, Consumer<Follower> leave) {
    this.loop = loop;
    this.listener = listener;
    this.leave = leave;
  }

  void tell(@Nullable AnswerSet current, @Nullable Loss currentLoss) {
    answers = current;
    loss = currentLoss;
    if ((current != null || currentLoss != null) && queued.compareAndSet(false, true)) {
      loop.execute(this::deliver);
    }
  }

  private void deliver() {
    queued.set(false);
    AnswerSet current = answers;
    Loss currentLoss = loss;
    if (closed) {
      return;
    }
    if (current == null) {
      if (currentLoss != null) {
        listener.unavailable(currentLoss);
      }
    } else if (delivered == null || delivered.version() != current.version()) {
      delivered = current;
      listener.changed(current);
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
