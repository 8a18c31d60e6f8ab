package io.llqgateway.it.fuzz;

import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Collectors;

/** An input as a series of steps. A mark parts them, so that a mutation harms only one. */
final class InputSteps {
  private static final String MARK = "\u00f5\u00f6\u00f7";
  private static final int MOST = 40;

  @SuppressWarnings("ArrayRecordComponent") // Steps are never compared.
  record Step(int action, byte[] bytes) {}

  private InputSteps() {}

  static List<Step> split(byte[] input) {
    return Arrays.stream(new String(input, StandardCharsets.ISO_8859_1).split(MARK, -1))
        .filter(part -> !part.isEmpty())
        .limit(MOST)
        .map(
            part ->
                new Step(part.charAt(0), part.substring(1).getBytes(StandardCharsets.ISO_8859_1)))
        .toList();
  }

  static byte[] join(List<Step> steps) {
    return steps.stream()
        .map(step -> (char) step.action + new String(step.bytes, StandardCharsets.ISO_8859_1))
        .collect(Collectors.joining(MARK))
        .getBytes(StandardCharsets.ISO_8859_1);
  }

  /** The input of a target whose first byte chooses the parser. */
  static byte[] one(int action, String text) {
    return join(List.of(new Step(action, text.getBytes(StandardCharsets.UTF_8))));
  }
}
