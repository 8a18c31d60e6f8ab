package io.llqgateway.internal.admin.logging;

import ch.qos.logback.classic.spi.ILoggingEvent;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Lets so many events of each message pattern pass in a period, and counts the others. */
final class LogThrottle {
  static final int BURST = 50;
  static final Duration PERIOD = Duration.ofSeconds(10);
  private static final int MAX_PATTERNS = 1024;
  private static final String OTHER_PATTERNS = "";

  private final Map<String, Tally> tallies = new LinkedHashMap<>();

  private static final class Tally {
    final long startNanos;
    long count;
    @Nullable LogLine firstSuppressed;

    Tally(long startNanos) {
      this.startNanos = startNanos;
    }
  }

  synchronized boolean admits(ILoggingEvent event, long nowNanos) {
    String pattern = event.getLoggerName() + event.getMessage();
    boolean fits = tallies.size() < MAX_PATTERNS || tallies.containsKey(pattern);
    Tally tally =
        tallies.computeIfAbsent(fits ? pattern : OTHER_PATTERNS, unused -> new Tally(nowNanos));
    if (++tally.count == BURST + 1) {
      tally.firstSuppressed = LogLine.of(event);
    }
    return tally.count <= BURST;
  }

  /** Ends the periods that are over by then, and returns a line for each that suppressed events. */
  synchronized List<LogLine> expire(long byNanos) {
    List<LogLine> summaries = new ArrayList<>();
    for (Iterator<Tally> oldest = tallies.values().iterator(); oldest.hasNext(); ) {
      Tally tally = oldest.next();
      if (byNanos - tally.startNanos < PERIOD.toNanos()) {
        break;
      }
      oldest.remove();
      LogLine example = tally.firstSuppressed;
      if (example != null) {
        summaries.add(
            new LogLine(
                System.currentTimeMillis(),
                example.level(),
                example.logger(),
                "suppressed " + (tally.count - BURST) + " more like: " + example.message()));
      }
    }
    return summaries;
  }
}
