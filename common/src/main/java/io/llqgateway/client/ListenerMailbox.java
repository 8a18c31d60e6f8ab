package io.llqgateway.client;

import io.llqgateway.internal.source.SourceOutage;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * What one listener has been told. It has at most one task queued or running, which tells it the
 * difference from there to the present, so a slow listener holds one set of answers and no backlog.
 */
final class ListenerMailbox {
  private static final Logger LOG = LoggerFactory.getLogger(ListenerMailbox.class);

  private final Listener listener;
  private final Executor threads;
  private final BooleanSupplier isClosed;
  private final AtomicLong wakes = new AtomicLong();
  private QuestionState.@Nullable State told;

  ListenerMailbox(Listener listener, Executor threads, BooleanSupplier isClosed) {
    this.listener = listener;
    this.threads = threads;
    this.isClosed = isClosed;
  }

  void wake(QuestionState topic) {
    if (wakes.getAndIncrement() == 0) {
      enqueue(topic);
    }
  }

  private void enqueue(QuestionState topic) {
    try {
      threads.execute(() -> takeTurn(topic));
    } catch (RejectedExecutionException e) {
      LOG.debug("A change came after the client was closed");
    }
  }

  private void takeTurn(QuestionState topic) {
    long handled = wakes.get();
    try {
      tell(topic.state());
    } finally {
      if (wakes.addAndGet(-handled) > 0) {
        enqueue(topic);
      }
    }
  }

  private void tell(QuestionState.State now) {
    QuestionState.State before =
        told == null ? new QuestionState.State(null, now.via(), null) : told;
    told = now;
    Set<Answer> answers = now.answers();
    SourceOutage outage = now.outage();
    boolean recovered = before.outage() != null && outage == null;
    boolean updated =
        answers != null
            && (recovered || now.via() != before.via() || !answers.equals(before.answers()));
    if (answers != null && updated) {
      Set<Answer> known = Objects.requireNonNullElse(before.answers(), Set.of());
      call(() -> listener.updated(new Update(known, answers, now.via())));
    }
    if (outage != null && (updated || !outage.equals(before.outage()))) {
      call(() -> listener.lost(new Outage(outage)));
    }
  }

  private void call(Runnable callback) {
    try {
      if (!isClosed.getAsBoolean()) {
        callback.run();
      }
    } catch (RuntimeException e) {
      LOG.error("A listener failed", e);
    }
  }
}
