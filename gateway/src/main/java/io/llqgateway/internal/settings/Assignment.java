package io.llqgateway.internal.settings;

import java.util.List;

/**
 * The values that one flag, variable or key gives to an option.
 *
 * @param place the flag, variable or file line, for error messages
 */
record Assignment(
    Option<?> option, String place, Assignment.Origin origin, List<Assignment.Value> values) {
  /** Where a setting was written. */
  enum Origin {
    FILE,
    VARIABLE,
    FLAG
  }

  /** One value, with its own place, as a list in a file may span lines. */
  record Value(String text, String place) {}
}
