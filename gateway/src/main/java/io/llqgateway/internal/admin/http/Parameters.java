package io.llqgateway.internal.admin.http;

import java.util.List;
import java.util.Map;

/**
 * The parameters of a request's URL. A bad one throws {@link IllegalArgumentException} with the
 * reason.
 */
record Parameters(Map<String, List<String>> values) {
  void allowOnly(String... names) {
    for (String name : values.keySet()) {
      if (!List.of(names).contains(name)) {
        throw new IllegalArgumentException(
            "unknown parameter '" + name + "'; use " + String.join(", ", names));
      }
    }
  }

  String text(String name, String defaultValue) {
    return values.getOrDefault(name, List.of(defaultValue)).get(0);
  }

  int number(String name, int defaultValue, int max) {
    String text = text(name, Integer.toString(defaultValue));
    if (!text.matches("[0-9]{1,9}") || Integer.parseInt(text) > max) {
      throw new IllegalArgumentException(name + " must be a whole number from 0 to " + max);
    }
    return Integer.parseInt(text);
  }
}
