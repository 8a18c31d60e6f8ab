package io.llqgateway.internal.cli;

import com.fasterxml.jackson.core.io.JsonStringEncoder;
import io.llqgateway.internal.dns.Presentation;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/**
 * Writes maps, lists, strings, numbers and booleans as one line of JSON that is safe for a
 * terminal. Jackson's mapper would leave C1 and bidirectional controls as they are.
 */
final class JsonLine {
  private JsonLine() {}

  static String of(Object value) {
    if (value instanceof Map<?, ?> map) {
      return map.entrySet().stream()
          .map(field -> of(field.getKey()) + ":" + of(field.getValue()))
          .collect(Collectors.joining(",", "{", "}"));
    }
    if (value instanceof List<?> list) {
      return list.stream().map(JsonLine::of).collect(Collectors.joining(",", "[", "]"));
    }
    return value instanceof String text ? quoted(text) : value.toString();
  }

  private static String quoted(String text) {
    return new String(JsonStringEncoder.getInstance().quoteAsString(text))
        .codePoints()
        .mapToObj(Character::toString)
        .map(each -> Presentation.safe(each).equals(each) ? each : escaped(each))
        .collect(Collectors.joining("", "\"", "\""));
  }

  private static String escaped(String character) {
    return character.chars().mapToObj("\\u%04X"::formatted).collect(Collectors.joining());
  }
}
