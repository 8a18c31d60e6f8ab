package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.exchange.RequestQueue;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import java.util.List;
import java.util.concurrent.TimeUnit;

/**
 * A {@link RequestQueue} whose requests are resent until they are answered. One that stays
 * unanswered for a few round trips leaves the window, so that it delays no other.
 */
final class LlqRequestQueue extends RequestQueue {
  static final int WINDOW = 64;

  private static final long MIN_TIME_IN_WINDOW = TimeUnit.MILLISECONDS.toNanos(5);
  private static final long MAX_ROUND_TRIP = TimeUnit.MILLISECONDS.toNanos(500);

  private final Loop loop;

  private long roundTrip = TimeUnit.MILLISECONDS.toNanos(20);

  LlqRequestQueue(Loop loop, int maxOutstanding) {
    super(loop, WINDOW, maxOutstanding, UNPACED);
    this.loop = loop;
  }

  /** A request that is sent once for each of its waits, and fails after the last. */
  abstract class Resent extends Entry {
    private final List<Long> waits;
    private Cancellable timer = Cancellable.NONE;
    private int transmissions;

    Resent(List<Long> waits) {

      this.waits = waits;
    }

    /** Sends the request, counting from 0. It must not end the request. */
    abstract void transmit(int attempt);

    /** Frees what the transmissions took. */
    abstract void release();

    /** Ends the request because its reply has come. */
    final void answered() {
      long sample = loop.nowNanos() - sentNanos();
      if (transmissions == 1 && sample < MAX_ROUND_TRIP) {
        roundTrip += (sample - roundTrip) / 8;
      }
      cancel();
    }

    @Override
    protected final Cancellable send() {
      Cancellable windowTimer =
          loop.schedule(MIN_TIME_IN_WINDOW + 3 * roundTrip, this::leaveWindow);
      transmitOrFail();
      return () -> {
        windowTimer.cancel();
        timer.cancel();
        release();
      };
    }

    private void transmitOrFail() {
      if (transmissions == waits.size()) {
        cancel();
        failed("no reply");
      } else {
        timer = loop.schedule(waits.get(transmissions), this::transmitOrFail);
        transmit(transmissions++);
      }
    }
  }
}
