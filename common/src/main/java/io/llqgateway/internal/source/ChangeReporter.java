package io.llqgateway.internal.source;

import io.llqgateway.internal.dns.RecordSet;
import org.jspecify.annotations.Nullable;

/**
 * Calls one watch's listener, but only with what differs from the last report, and never after
 * {@link #close}.
 */
public final class ChangeReporter {
  private final SourceListener listener;
  private @Nullable RecordSet records;
  private @Nullable SourceOutage outage;
  private boolean closed;

  public ChangeReporter(SourceListener listener) {
    this.listener = listener;
  }

  /** The answers that were last reported, which outlast an outage; null before the first. */
  public @Nullable RecordSet records() {
    return records;
  }

  /** Whether answers have been reported, and no outage since. */
  public boolean isLive() {
    return records != null && outage == null;
  }

  /** Reports the answers if they are the first, differ in a record or a TTL, or end an outage. */
  public void report(RecordSet now) {
    if (!closed && (records == null || outage != null || !records.isIdenticalTo(now))) {
      records = now;
      outage = null;
      listener.changed(now);
    }
  }

  /**
   * Reports the outage if it is new or has a new reason, so that operators see the present cause.
   */
  public void lose(SourceOutage now) {
    if (!closed && !now.equals(outage)) {
      outage = now;
      listener.lost(now);
    }
  }

  public void close() {
    closed = true;
  }
}
