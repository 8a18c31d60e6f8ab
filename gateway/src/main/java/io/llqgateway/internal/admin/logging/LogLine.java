package io.llqgateway.internal.admin.logging;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.classic.spi.IThrowableProxy;
import io.llqgateway.internal.dns.Presentation;
import io.llqgateway.internal.settings.Options;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Arrays;
import java.util.Locale;

/** One event, as it waits to be written. */
record LogLine(long epochMillis, Level level, String logger, String message) {
  private static final int MAX_MESSAGE_LENGTH = 4000;
  private static final int FRAMES = 6;
  private static final DateTimeFormatter TIME =
      DateTimeFormatter.ofPattern("uuuu-MM-dd'T'HH:mm:ss.SSS'Z'", Locale.ROOT)
          .withZone(ZoneOffset.UTC);

  static LogLine of(ILoggingEvent event) {
    StringBuilder message = new StringBuilder(String.valueOf(event.getFormattedMessage()));
    for (IThrowableProxy fault = event.getThrowableProxy();
        fault != null;
        fault = fault.getCause()) {
      message.append(": ").append(fault.getClassName());
      if (fault.getMessage() != null) {
        message.append(": ").append(fault.getMessage());
      }
      Arrays.stream(fault.getStackTraceElementProxyArray())
          .limit(FRAMES)
          .forEach(frame -> message.append(' ').append(frame));
    }
    if (message.length() > MAX_MESSAGE_LENGTH) {
      message.replace(MAX_MESSAGE_LENGTH, message.length(), "…");
    }
    return new LogLine(
        event.getTimeStamp(), event.getLevel(), event.getLoggerName(), message.toString());
  }

  String format(Options.LogFormat format) {
    String time = TIME.format(Instant.ofEpochMilli(epochMillis));
    String source = logger.substring(logger.lastIndexOf('.') + 1);
    String text = Presentation.safe(message);
    if (format == Options.LogFormat.TEXT) {
      return String.format("%s %-5s %s: %s\n", time, level, source, text);
    }
    // No control character is left, so these two are all that JSON needs escaped (RFC 8259 §7).
    String quoted = text.replace("\\", "\\\\").replace("\"", "\\\"");
    return String.format(
        "{\"time\":\"%s\",\"level\":\"%s\",\"logger\":\"%s\",\"message\":\"%s\"}\n",
        time, level.toString().toLowerCase(Locale.ROOT), source, quoted);
  }
}
