package io.llqgateway.internal.admin.logging;

import ch.qos.logback.classic.Level;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;

/**
 * systemd's journal, which reads a line's priority from a prefix such as {@code <4>}
 * (sd-daemon(3)).
 */
public final class Journal {
  static final boolean IS_STANDARD_ERROR = isStandardError();

  private Journal() {}

  /** What must precede an error that is printed to standard error, and not logged. */
  public static String errorPrefix() {
    return IS_STANDARD_ERROR ? prefix(Level.ERROR) : "";
  }

  static String prefix(Level level) {
    return switch (level.toInt()) {
      case Level.ERROR_INT -> "<3>";
      case Level.WARN_INT -> "<4>";
      case Level.INFO_INT -> "<6>";
      default -> "<7>";
    };
  }

  /**
   * The variable is inherited even if the stream is redirected, so the two are compared
   * (systemd.exec(5)).
   */
  private static boolean isStandardError() {
    String stream = System.getenv("JOURNAL_STREAM");
    if (stream == null) {
      return false;
    }
    try {
      Map<String, Object> file = Files.readAttributes(Path.of("/proc/self/fd/2"), "unix:dev,ino");
      return stream.equals(file.get("dev") + ":" + file.get("ino"));
    } catch (IOException | UnsupportedOperationException e) {
      return false;
    }
  }
}
