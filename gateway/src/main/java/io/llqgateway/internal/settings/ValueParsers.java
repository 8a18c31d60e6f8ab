package io.llqgateway.internal.settings;

import io.llqgateway.internal.dns.Presentation;
import java.math.BigDecimal;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.xbill.DNS.Type;

/**
 * Reads the plain kinds of value. Each method throws {@link IllegalArgumentException} with the
 * reason.
 */
public final class ValueParsers {
  private static final String NUMBER =
      "([0-9]{1,15}(?:\\.[0-9]{1,9})?(?:e\\+?[0-9]{1,2})?|\\.[0-9]{1,9})";
  private static final Pattern DURATION_PART = Pattern.compile(NUMBER + "\\s*([a-z]+)\\s*");
  private static final Pattern ISO_DURATION = Pattern.compile("p([0-9]+[wd]){0,2}(t[0-9.hms]+)?");
  private static final Pattern SIZE = Pattern.compile(NUMBER + " ?([kmgt])?i?(?:b|bytes?)?");
  private static final Pattern COUNT = Pattern.compile(NUMBER + " ?([kM])?");

  /** Patterns of the units' names. */
  private static final Map<Pattern, Duration> TIME_UNITS =
      Map.of(
          Pattern.compile("ms|msecs?|millis(econds?)?"),
          Duration.ofMillis(1),
          Pattern.compile("s|secs?|seconds?"),
          Duration.ofSeconds(1),
          Pattern.compile("m|mins?|minutes?"),
          Duration.ofMinutes(1),
          Pattern.compile("h|hrs?|hours?"),
          Duration.ofHours(1),
          Pattern.compile("d|days?"),
          Duration.ofDays(1),
          Pattern.compile("w|weeks?"),
          Duration.ofDays(7));

  /** Other programs' words for the choices of {@link #oneOf}. */
  private static final Map<String, String> SYNONYMS =
      Map.of(
          "warning",
          "warn",
          "err",
          "error",
          "trace",
          "debug",
          "notice",
          "info",
          "plain",
          "text",
          "sequential",
          "order",
          "firstavailable",
          "order",
          "chashed",
          "hash");

  /** Small enough that a few can be added without overflow. */
  private static final BigDecimal LARGEST = BigDecimal.valueOf(1L << 60);

  private ValueParsers() {}

  /** Reads {@code 1h30m}, {@code 1.5s}, {@code 5 minutes} or ISO 8601's {@code PT5M}. */
  public static Duration duration(String text) {
    String parts = text.equals("0") ? "0s" : text.strip().toLowerCase(Locale.ROOT);
    // Before the T of ISO 8601, M means months.
    if (ISO_DURATION.matcher(parts).matches()) {
      parts = parts.replaceAll("[pt]", "");
    }
    Matcher part = DURATION_PART.matcher(parts);
    BigDecimal nanos = BigDecimal.ZERO;
    int at = 0;
    do {
      Optional<Duration> unit =
          part.region(at, parts.length()).lookingAt() ? timeUnit(part.group(2)) : Optional.empty();
      if (unit.isEmpty()) {
        throw invalid(text, "a duration such as 500ms, 30s, 15m or 2h");
      }
      nanos =
          nanos.add(
              new BigDecimal(part.group(1)).multiply(BigDecimal.valueOf(unit.get().toNanos())));
      at = part.end();
    } while (at < parts.length());
    return Duration.ofNanos(nanos.min(LARGEST).longValue());
  }

  private static Optional<Duration> timeUnit(String name) {
    return TIME_UNITS.entrySet().stream()
        .filter(unit -> unit.getKey().matcher(name).matches())
        .map(Map.Entry::getValue)
        .findFirst();
  }

  public static boolean yesOrNo(String text) {
    if (!text.matches("(?i)true|yes|on|1|false|no|off|0|")) {
      throw invalid(text, "yes or no");
    }
    return text.matches("(?i)true|yes|on|1");
  }

  static Function<String, Duration> duration(String min, String max) {
    Duration shortest = duration(min);
    Duration longest = duration(max);
    return text -> {
      Duration value = duration(text);
      if (value.compareTo(shortest) < 0 || value.compareTo(longest) > 0) {
        throw invalid(text, "between " + min + " and " + max);
      }
      return value;
    };
  }

  static Function<String, Integer> count(int min, int max) {
    return text -> {
      // 1.000 is a thousand in some countries, so a fraction needs a k, an M or an exponent.
      Matcher parts = COUNT.matcher(ungrouped(text).replace('K', 'k'));
      if (parts.matches() && !text.matches("[0-9]*\\.[0-9]{2,}")) {
        BigDecimal value =
            new BigDecimal(parts.group(1))
                .movePointRight(parts.group(2) == null ? 0 : parts.group(2).equals("k") ? 3 : 6);
        if (value.stripTrailingZeros().scale() <= 0
            && value.compareTo(BigDecimal.valueOf(min)) >= 0
            && value.compareTo(BigDecimal.valueOf(max)) <= 0) {
          return value.intValue();
        }
      }
      throw invalid(text, "a whole number from " + min + " to " + max);
    };
  }

  /** Every unit is a power of 1024, however it is spelled. */
  static long size(String text) {
    Matcher parts = SIZE.matcher(ungrouped(text).toLowerCase(Locale.ROOT));
    // 1,500m is one and a half in some countries, and 1.500 is no number of bytes.
    if (!parts.matches()
        || (parts.group(2) == null
            ? parts.group(1).matches("[0-9]*\\.[0-9]+")
            : text.contains(","))) {
      throw invalid(text, "a size such as 4096, 64k, 32m or 1.5g");
    }
    long unit = parts.group(2) == null ? 1 : 1024L << (10 * "kmgt".indexOf(parts.group(2)));
    return new BigDecimal(parts.group(1))
        .multiply(BigDecimal.valueOf(unit))
        .min(LARGEST)
        .longValue();
  }

  /** Removes the marks between groups of three digits. */
  private static String ungrouped(String text) {
    return text.replaceAll("(?<=[0-9])[_, ](?=[0-9]{3}(?![0-9]))", "");
  }

  static int recordType(String text) {
    int type = Type.value(text);
    if (type < 0) {
      throw invalid(text, "a record type such as A or TXT");
    }
    return type;
  }

  static <E extends Enum<E>> Function<String, E> oneOf(Class<E> kind) {
    return text -> {
      List<String> words = new ArrayList<>();
      for (E choice : kind.getEnumConstants()) {
        if (choice
            .name()
            .equalsIgnoreCase(SYNONYMS.getOrDefault(text.toLowerCase(Locale.ROOT), text))) {
          return choice;
        }
        words.add(choice.name().toLowerCase(Locale.ROOT));
      }
      throw invalid(text, "one of " + String.join(", ", words));
    };
  }

  private static IllegalArgumentException invalid(String text, String expected) {
    return new IllegalArgumentException("'" + Presentation.safe(text) + "' is not " + expected);
  }
}
