package io.llqgateway.internal.answers.feed;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.SourceOutage;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicReferenceFieldUpdater;
import org.jspecify.annotations.Nullable;

/**
 * Carries a feed's state to one listener on another loop. At most one task is queued for it,
 * however fast the feed changes and however far that loop has fallen behind.
 *
 * <p>There is one for each question, so it is a single object, without a {@code
 * LatestValueMailbox}.
 */
final class FeedMailbox implements FeedHandle {
  private static final AtomicReferenceFieldUpdater<FeedMailbox, @Nullable FeedState> UNREAD =
      AtomicReferenceFieldUpdater.newUpdater(FeedMailbox.class, FeedState.class, "unread");

  private final FeedHub hub;
  private final Question question;
  private final Loop loop;
  private final FeedListener listener;
  private volatile int subscribers;

  /** Set while a task is queued. */
  @SuppressWarnings("UnusedVariable") // It is used through UNREAD.
  private volatile @Nullable FeedState unread;

  // These belong to the listener's loop.
  private @Nullable AnswerSet delivered;
  private boolean closed;
  private boolean stale;

  /** One value, so that old answers are never read together with the end of an outage. */
  record FeedState(@Nullable AnswerSet answers, @Nullable SourceOutage outage, long lostNanos) {}

  FeedMailbox(FeedHub hub, Question question, Loop loop, FeedListener listener) {
    this.hub = hub;
    this.question = question;
    this.loop = loop;
    this.listener = listener;
  }

  void post(FeedState latest) {
    if ((latest.answers != null || latest.outage != null)
        && UNREAD.getAndSet(this, latest) == null) {
      loop.execute(() -> deliver(Objects.requireNonNull(UNREAD.getAndSet(this, null))));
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
      hub.leaveSoon(question, this);
    }
  }
}
