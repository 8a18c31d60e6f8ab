package io.llqgateway.internal.settings;

import io.llqgateway.internal.dns.Presentation;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.xbill.DNS.Type;

/**
 * Reads the plain kinds of value. Each method throws {@link IllegalArgumentException} with the
 * reason.
 */
public final class ValueParsers {
  private static final Pattern DURATION = Pattern.compile("([0-9]{1,9}) ?(ms|s|m|h)");
  private static final Pattern SIZE = Pattern.compile("([0-9]{1,9}) ?(|k|m|g)(?:i?b)?");

  private ValueParsers() {}

  public static Duration duration(String text) {
    Matcher parts = DURATION.matcher(text.equals("0") ? "0s" : text);
    if (!parts.matches()) {
      throw invalid(text, "a duration such as 500ms, 30s, 15m or 2h");
    }
    long amount = Long.parseLong(parts.group(1));
    return switch (parts.group(2)) {
      case "ms" -> Duration.ofMillis(amount);
      case "s" -> Duration.ofSeconds(amount);
      case "m" -> Duration.ofMinutes(amount);
      default -> Duration.ofHours(amount);
    };
  }

  static Function<String, Duration> duration(String min, String max) {
    return text -> {
      Duration value = duration(text);
      if (value.compareTo(duration(min)) < 0 || value.compareTo(duration(max)) > 0) {
        throw invalid(text, "between " + min + " and " + max);
      }
      return value;
    };
  }

  static Function<String, Integer> count(int min, int max) {
    return text -> {
      if (!text.matches("[0-9]{1,10}")
          || Long.parseLong(text) < min
          || Long.parseLong(text) > max) {
        throw invalid(text, "a whole number from " + min + " to " + max);
      }
      return Integer.valueOf(text);
    };
  }

  static long size(String text) {
    Matcher parts = SIZE.matcher(text.toLowerCase(Locale.ROOT));
    if (!parts.matches()) {
      throw invalid(text, "a size such as 4096, 64k or 32m");
    }
    return Long.parseLong(parts.group(1))
        << (10 * List.of("", "k", "m", "g").indexOf(parts.group(2)));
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
        if (choice.name().equalsIgnoreCase(text)) {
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
