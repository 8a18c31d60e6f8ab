package io.llqgateway.internal.answers.feed;

import io.llqgateway.internal.io.LatestValueMailbox;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.SourceOutage;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Carries a feed's state to one listener on another loop. At most one task is queued for it,
 * however fast the feed changes and however far that loop has fallen behind.
 */
final class FeedMailbox implements FeedHandle {
  private final LatestValueMailbox<FeedState> mailbox;
  private final FeedListener listener;
  private final Consumer<FeedMailbox> leave;

  private volatile int subscribers;

  // These belong to the listener's loop.
  private @Nullable AnswerSet delivered;
  private boolean closed;
  private boolean stale;

  /** One value, so that old answers are never read together with the end of an outage. */
  record FeedState(@Nullable AnswerSet answers, @Nullable SourceOutage outage, long lostNanos) {}

  FeedMailbox(Loop loop, FeedListener listener, Consumer<FeedMailbox> leave) {
    this.mailbox = new LatestValueMailbox<>(loop::execute, this::deliver);
    this.listener = listener;
    this.leave = leave;
  }

  void post(FeedState latest) {
    if (latest.answers != null || latest.outage != null) {
      mailbox.post(latest);
    }
  }

  private void deliver(FeedState latest) {
    AnswerSet current = latest.answers;
    SourceOutage currentOutage = latest.outage;
    if (closed) {
      return;
    }
    if (current == null) {
      if (currentOutage != null) {
        listener.unavailable(currentOutage);
      }
      return;
    }
    if (currentOutage != null && !stale) {
      stale = true;
      listener.stale(latest.lostNanos);
    }
    if (!closed && (delivered == null || delivered.version() != current.version())) {
      delivered = current;
      listener.changed(current);
    }
    if (!closed && currentOutage == null && stale) {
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
