package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.io.Alarm;
import java.util.ArrayDeque;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/**
 * When each question's LLQs are next swept. Most sweeps are a second after a change of a question
 * with few LLQs. Those wait in one queue, so that a change sets no timer.
 */
final class SweepSchedule {
  private static final int GAP_MILLIS = 1000;

  /** A sweep reads every LLQ of a question, so each this many add a millisecond between sweeps. */
  private static final int LLQS_PER_GAP_MILLI = 100;

  private static final int SWEEPS_PER_TURN = 64;

  /** The least time for which the queue rests, so that one wake-up does many sweeps. */
  private static final long MIN_REST_NANOS = TimeUnit.MILLISECONDS.toNanos(20);

  private record Queued(LlqSubscribers subscribers, int dueAt) {}

  private final LlqContext context;
  private final Consumer<LlqSubscribers> sweep;

  /** It holds each question at most once. */
  private final ArrayDeque<Queued> queue = new ArrayDeque<>();

  private final Alarm queueAlarm;

  SweepSchedule(LlqContext context, Consumer<LlqSubscribers> sweep) {
    this.context = context;
    this.sweep = sweep;
    queueAlarm = new Alarm(context.loop(), this::sweepQueued);
  }

  /**
   * Asks for a sweep within this time, or within the least gap between sweeps if that is longer.
   */
  void within(LlqSubscribers subscribers, int millis) {
    int wait = Math.max(millis, GAP_MILLIS + subscribers.size() / LLQS_PER_GAP_MILLI);
    if (wait > GAP_MILLIS) {
      setTimer(subscribers, wait);
    } else if (!subscribers.awaitsSweep) {
      subscribers.awaitsSweep = true;
      queue.add(new Queued(subscribers, context.nowMillis() + GAP_MILLIS));
      if (queue.size() == 1) {
        queueAlarm.setIn(TimeUnit.MILLISECONDS.toNanos(GAP_MILLIS));
      }
    }
  }

  /** Asks for a sweep as soon as waiting input has been read. */
  void next(LlqSubscribers subscribers) {
    setTimer(subscribers, 0);
  }

  private void setTimer(LlqSubscribers subscribers, int millis) {
    int at = context.nowMillis() + millis;
    if (subscribers.sweepTimer != null) {
      if (subscribers.sweepAt - at <= 0) {
        return;
      }
      subscribers.sweepTimer.cancel();
    }
    subscribers.sweepAt = at;
    subscribers.sweepTimer =
        context
            .loop()
            .schedule(
                TimeUnit.MILLISECONDS.toNanos(millis),
                () -> {
                  subscribers.sweepTimer = null;
                  sweep.accept(subscribers);
                });
  }

  private void sweepQueued() {
    int now = context.nowMillis();
    for (int left = SWEEPS_PER_TURN; !queue.isEmpty(); left--) {
      int dueAt = queue.element().dueAt;
      if (dueAt - now > 0 || left == 0) {
        queueAlarm.setIn(dueAt - now > 0 ? Math.max(MIN_REST_NANOS, context.nanosUntil(dueAt)) : 0);
        return;
      }
      LlqSubscribers subscribers = queue.remove().subscribers;
      subscribers.awaitsSweep = false;
      if (subscribers.size() > 0) {
        sweep.accept(subscribers);
      }
    }
  }
}
