package io.llqgateway.internal.admin.logging;

import ch.qos.logback.classic.spi.ILoggingEvent;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Allows {@link #BURST} events of each message pattern a period, and counts the rest. */
final class LogThrottle {
  static final int BURST = 50;
  static final Duration PERIOD = Duration.ofSeconds(10);
  private static final int MAX_PATTERNS = 1024;
  private static final String OTHER_PATTERNS = "";

  private final Map<String, Period> periods = new LinkedHashMap<>();

  private static final class Period {
    final long startNanos;
    long count;
    @Nullable LogLine firstSuppressed;

    Period(long startNanos) {
      this.startNanos = startNanos;
    }
  }

  synchronized boolean shouldLog(ILoggingEvent event, long nowNanos) {
    String pattern = event.getLoggerName() + event.getMessage();
    boolean fits = periods.size() < MAX_PATTERNS || periods.containsKey(pattern);
    Period period =
        periods.computeIfAbsent(fits ? pattern : OTHER_PATTERNS, unused -> new Period(nowNanos));
    if (++period.count == BURST + 1) {
      period.firstSuppressed = LogLine.of(event);
    }
    return period.count <= BURST;
  }

  /** Ends the periods that are over, and returns a line for each that suppressed events. */
  synchronized List<LogLine> expire(long byNanos) {
    List<LogLine> summaries = new ArrayList<>();
    for (Iterator<Period> oldest = periods.values().iterator(); oldest.hasNext(); ) {
      Period period = oldest.next();
      if (byNanos - period.startNanos < PERIOD.toNanos()) {
        break;
      }
      oldest.remove();
      LogLine example = period.firstSuppressed;
      if (example != null) {
        summaries.add(
            new LogLine(
                System.currentTimeMillis(),
                example.level(),
                example.logger(),
                "suppressed " + (period.count - BURST) + " more like: " + example.message()));
      }
    }
    return summaries;
  }
}
