package io.llqgateway.internal.io;

import java.time.Duration;
import java.util.random.RandomGenerator;

/**
 * One thread of control with its clock. All state belongs to exactly one loop. Only {@link
 * #execute} and the clocks may be used from elsewhere.
 */
public interface Loop {
  /** Monotonic time, the same on every loop. Compare readings by subtracting them. */
  long nowNanos();

  /** The time of day, which may step. For signatures and stored state, never for timers. */
  long wallMillis();

  /** Runs the task on this loop later, in the order of the calls. */
  void execute(Runnable task);

  /** Runs the task once the delay has passed. With no delay, waiting input is read first. */
  Cancellable schedule(long delayNanos, Runnable task);

  default Cancellable schedule(Duration delay, Runnable task) {
    return schedule(delay.toNanos(), task);
  }

  /** Unpredictable in the product, and seeded in the simulation. */
  RandomGenerator random();
}
