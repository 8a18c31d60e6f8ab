package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.io.Backoff;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.QueryResult;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** The time after a change in which one question's answers may still be the old ones. */
final class LagWindow {
  /** Ten seconds keep the load at a tenth of a query a second for each question. */
  private static final Backoff GAPS = new Backoff(Duration.ofSeconds(1), Duration.ofSeconds(10));

  private static final int SLOWEST_STEP = 4;

  private final Loop loop;
  private long endNanos;
  private boolean endsWithChange;
  private int step;

  /** The answers before the last change, the serial then, and until when they count as old. */
  private @Nullable RecordSet replaced;

  private int replacedAtSerial;
  private long replacedUntilNanos;

  LagWindow(Loop loop) {
    this.loop = loop;
    endNanos = loop.nowNanos();
  }

  /**
   * Starts the window again.
   *
   * @param named whether a transfer names the question, so that the next change is the awaited one
   * @param recent whether the zone has only just changed, so that the first gaps should be short
   */
  void open(boolean named, boolean recent) {
    endsWithChange = named && (endsWithChange || !isOpen());
    endNanos = loop.nowNanos() + RecentChanges.MAX_LAG.toNanos();
    step = recent ? 0 : SLOWEST_STEP;
  }

  boolean isOpen() {
    return loop.nowNanos() - endNanos < 0;
  }

  /** Whether it no longer has any effect. */
  boolean isSpent() {
    return !isOpen() && (replaced == null || loop.nowNanos() - replacedUntilNanos >= 0);
  }

  long nextGapNanos() {
    return GAPS.nanos(step++);
  }

  /** The server has given new answers that agree with the transfers. */
  void changed(RecordSet before, int serial) {
    replaced = isOpen() ? before : null;
    replacedAtSerial = serial;
    replacedUntilNanos = loop.nowNanos() + RecentChanges.MAX_LAG.toNanos();
    if (endsWithChange) {
      endNanos = loop.nowNanos();
    }
  }

  /** Whether the answer would undo the last change, with no newer serial to account for that. */
  boolean goesBack(QueryResult answer, int serial) {
    if (replaced == null || loop.nowNanos() - replacedUntilNanos >= 0) {
      return false;
    }
    DnsRecord soa = answer.soa();
    return soa != null
        ? Soa.isAfter(replacedAtSerial, Soa.serial(soa))
        : serial == replacedAtSerial && answer.records().equals(replaced);
  }
}
