package io.llqgateway.internal.source.failover;

import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.Watch;
import java.time.Duration;

/** Waits for the end of a watch's audit. No callback tells of one that finds no change. */
public final class AuditWait {
  private static final Duration CHECK_GAP = Duration.ofMillis(50);

  private final Watch watch;
  private final Runnable ended;
  private final Alarm alarm;

  public AuditWait(Loop loop, Watch watch, Runnable ended) {
    this.watch = watch;
    this.ended = ended;
    alarm = new Alarm(loop, this::check);
  }

  /** Starts to wait. If no audit is under way, the wait ends within this call. */
  public void check() {
    if (watch.isAuditing()) {
      alarm.setIn(CHECK_GAP);
    } else {
      alarm.cancel();
      ended.run();
    }
  }

  /** As {@link #check}, after the present task. */
  public void checkSoon() {
    alarm.setIn(0);
  }

  public void cancel() {
    alarm.cancel();
  }
}
