package io.llqgateway.internal.settings;

import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;

/**
 * The values that one flag, variable or key gives to an option.
 *
 * @param place the flag, variable or file line, for error messages
 */
record Assignment(Option<?> option, String place, List<Assignment.Value> values) {
  /** One value, with its own place, as a list in a file may span lines. */
  record Value(String text, String place) {}

  /** Reads a text that may hold several values of a list, parted by commas or spaces. */
  static List<Value> split(Option<?> option, String text, String place) {
    String rest = text.strip();
    Stream<String> parts = Stream.of(rest);
    if (option.equals(Options.UPSTREAM)) {
      // Zones and file names may contain commas and spaces, so split only before another URL.
      if (rest.indexOf("://") != rest.lastIndexOf("://")) {
        parts = Arrays.stream(rest.split("(?<![=\\s])[,\\s]+(?=[^,\\s]*://)"));
      }
    } else if (option.isRepeatable()) {
      parts = Arrays.stream(rest.split("[,\\s]+"));
    }
    return parts.map(part -> new Value(part, place)).toList();
  }
}
