package io.llqgateway.internal.server.fanout;

import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.server.connection.DeliveryMeters;
import java.util.function.Predicate;

/**
 * Visits every subscriber of a list after a change, in slices that the caller schedules.
 *
 * <p>A change during a pass does not restart it, which would starve the subscribers visited last:
 * the pass finishes, and one more follows. The caller serves a new subscriber when it joins. Joins
 * and removals can cause an extra visit, which must do nothing to a subscriber that is up to date.
 */
public final class FanOutPass<S extends Subscriber> {
  public static final int BLOCKED = -1;

  private final SubscriberList<S> subscribers;
  private final Loop clock;
  private final DeliveryMeters meters;
  private int unvisited;
  private boolean running;
  private boolean repeat;
  private boolean firstPass = true;
  private long causeNanos;
  private long latestChangeNanos;

  public FanOutPass(SubscriberList<S> subscribers, Loop clock, DeliveryMeters meters) {
    this.subscribers = subscribers;
    this.clock = clock;
    this.meters = meters;
  }

  /** Returns true if no pass was running. Then call {@link #visit} while {@link #isRunning}. */
  public boolean changed(long changeNanos) {
    latestChangeNanos = changeNanos;
    repeat = running;
    if (!running) {
      start();
    }
    return !repeat;
  }

  public boolean isRunning() {
    return running;
  }

  /**
   * Visits at most {@code limit} subscribers and returns how many. If the visitor returns false,
   * this returns {@link #BLOCKED}, and the next call starts with the same subscriber.
   */
  public int visit(int limit, Predicate<S> visitor) {
    int visited = 0;
    unvisited = Math.min(unvisited, subscribers.size());
    for (; visited < limit && unvisited > 0; visited++) {
      if (!visitor.test(subscribers.get(unvisited - 1))) {
        return BLOCKED;
      }
      unvisited = Math.min(unvisited - 1, subscribers.size());
    }
    if (unvisited == 0) {
      finish();
    }
    return visited;
  }

  private void start() {
    running = true;
    unvisited = subscribers.size();
    causeNanos = latestChangeNanos;
  }

  private void finish() {
    // The first answers may be much older than the list, so their age is not our latency.
    if (!firstPass) {
      meters.fannedOut(clock.nowNanos() - causeNanos);
    }
    firstPass = false;
    running = false;
    if (repeat) {
      repeat = false;
      start();
    }
  }
}
