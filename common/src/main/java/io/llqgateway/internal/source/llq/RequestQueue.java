package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import java.util.EnumMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Lets requests to one server out as fast as it answers them. A request that stays unanswered for a
 * few round trips gives up its place in the window, so that it delays nobody else.
 */
final class RequestQueue {
  static final int WINDOW = 64;

  private static final long MIN_HOLD = TimeUnit.MILLISECONDS.toNanos(5);
  private static final long MAX_ROUND_TRIP = TimeUnit.MILLISECONDS.toNanos(500);

  /** Earlier ones go first. */
  enum Priority {
    /** Finishes something that has begun, or settles a doubt. */
    URGENT,
    SETUP,
    ROUTINE
  }

  private final Loop loop;
  private final int maxOutstanding;
  private final Map<Priority, Set<Turn>> waiting = new EnumMap<>(Priority.class);
  private int inWindow;
  private int outstanding;
  private long roundTrip = TimeUnit.MILLISECONDS.toNanos(20);
  private boolean stopped;

  RequestQueue(Loop loop, int maxOutstanding) {
    this.loop = loop;
    this.maxOutstanding = maxOutstanding;
    for (Priority priority : Priority.values()) {
      waiting.put(priority, new LinkedHashSet<>());
    }
  }

  /** Lets nothing more out. */
  void stop() {
    stopped = true;
  }

  private void admit() {
    for (Set<Turn> queue : waiting.values()) {
      while (!stopped && inWindow < WINDOW && outstanding < maxOutstanding && !queue.isEmpty()) {
        Turn turn = queue.iterator().next();
        queue.remove(turn);
        turn.begin();
      }
    }
  }

  /** One request, from its place in the queue through its retransmissions to its end. */
  abstract class Turn implements Cancellable {
    private final List<Long> waits;
    private @Nullable Priority queuedAs;
    private Cancellable timer = Cancellable.NONE;
    private @Nullable Cancellable hold;
    private boolean running;
    private int sent;
    private long startNanos;

    Turn(List<Long> waits) {
      this.waits = waits;
    }

    /** Sends the request, counting from 0. It must not end the turn. */
    abstract void transmit(int attempt);

    abstract void timedOut();

    /** Frees what the transmissions took. */
    abstract void release();

    /** Joins the queue, or moves up in it. */
    final void enqueue(Priority priority) {
      if (running || (queuedAs != null && queuedAs.compareTo(priority) <= 0)) {
        return;
      }
      leaveQueue();
      queuedAs = priority;
      Objects.requireNonNull(waiting.get(priority)).add(this);
      admit();
    }

    final boolean isRunning() {
      return running;
    }

    final long startNanos() {
      return startNanos;
    }

    /** Ends the turn because its reply has come. */
    final void answered() {
      long sample = loop.nowNanos() - startNanos;
      if (sent == 1 && sample < MAX_ROUND_TRIP) {
        roundTrip += (sample - roundTrip) / 8;
      }
      cancel();
    }

    @Override
    public final void cancel() {
      leaveQueue();
      if (running) {
        running = false;
        outstanding--;
        timer.cancel();
        release();
        leaveWindow();
      }
    }

    private void begin() {
      queuedAs = null;
      running = true;
      startNanos = loop.nowNanos();
      outstanding++;
      inWindow++;
      hold = loop.schedule(MIN_HOLD + 3 * roundTrip, this::leaveWindow);
      next();
    }

    private void next() {
      if (sent == waits.size()) {
        cancel();
        timedOut();
      } else {
        timer = loop.schedule(waits.get(sent), this::next);
        transmit(sent++);
      }
    }

    private void leaveQueue() {
      if (queuedAs != null) {
        Objects.requireNonNull(waiting.get(queuedAs)).remove(this);
        queuedAs = null;
      }
    }

    private void leaveWindow() {
      if (hold != null) {
        hold.cancel();
        hold = null;
        inWindow--;
      }
      admit();
    }
  }
}
