package io.llqgateway.internal.io;

import java.time.Duration;

/** Runs a job once for a burst of triggers: after a quiet time, or at the latest after a limit. */
public final class Debouncer {
  private final Duration quiet;
  private final Duration limit;
  private final Runnable job;
  private final Alarm quietAlarm;
  private final Alarm limitAlarm;

  public Debouncer(Loop loop, Duration quiet, Duration limit, Runnable job) {
    this.quiet = quiet;
    this.limit = limit;
    this.job = job;
    quietAlarm = new Alarm(loop, this::run);
    limitAlarm = new Alarm(loop, this::run);
  }

  public void trigger() {
    limitAlarm.setWithin(limit.toNanos());
    quietAlarm.setIn(quiet);
  }

  /** A trigger after which another is expected, so that the quiet time does not start yet. */
  public void triggerExpectingMore() {
    limitAlarm.setWithin(limit.toNanos());
    quietAlarm.cancel();
  }

  public void cancel() {
    quietAlarm.cancel();
    limitAlarm.cancel();
  }

  private void run() {
    cancel();
    job.run();
  }
}
