package io.llqgateway.internal.settings;

import java.nio.file.InvalidPathException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;

/**
 * Splits, rewrites and parses the values of one assignment, and reports each fault with its place.
 */
record AssignmentReader(
    Assignment written, PathSpelling paths, List<String> problems, Set<String> warnings) {
  /** The assignment with its valid values only, in the forms that its option parses. */
  Assignment validPart() {
    Option<?> option = written.option();
    List<Assignment.Value> values = new ArrayList<>();
    for (Assignment.Value value : written.values()) {
      attempt(value, spellings -> spellings.split(value.text())).forEach(values::add);
    }
    if (!option.isRepeatable() && values.size() != 1) {
      problems.add(written.place() + ": takes one value, but has " + values.size());
    }
    List<Assignment.Value> valid = new ArrayList<>();
    Map<String, String> firstSpellings = new HashMap<>();
    for (Assignment.Value value : values) {
      for (Assignment.Value each :
          attempt(value, spellings -> read(spellings, value.text(), values.size()))) {
        // Two spellings of one value, such as udp://:53 and tcp://:53, count once.
        if (firstSpellings
            .computeIfAbsent(each.text(), text -> value.text())
            .equals(value.text())) {
          valid.add(each);
        }
      }
    }
    return new Assignment(option, written.place(), written.origin(), valid);
  }

  private List<String> read(Spellings spellings, String text, int count) {
    Option<?> option = written.option();
    if (text.isEmpty()) {
      throw new IllegalArgumentException("is empty; expected " + option.placeholder());
    }
    List<String> rewritten = spellings.rewrite(text);
    if (option.isRepeatable() && count > 1 && rewritten.stream().anyMatch(Options::isOff)) {
      throw new IllegalArgumentException("'" + text + "' cannot stand beside other values");
    }
    option.parse(rewritten);
    return rewritten;
  }

  private List<Assignment.Value> attempt(
      Assignment.Value value, Function<Spellings, List<String>> step) {
    Spellings spellings =
        new Spellings(
            written.option(),
            written.origin(),
            paths,
            warning -> warnings.add(value.place() + ": " + warning));
    try {
      return step.apply(spellings).stream()
          .map(text -> new Assignment.Value(text, value.place()))
          .toList();
    } catch (InvalidPathException e) {
      // Its message quotes the value, which may be a misplaced key.
      problems.add(value.place() + ": is not a path: " + e.getReason());
    } catch (IllegalArgumentException e) {
      problems.add(value.place() + ": " + e.getMessage());
    }
    return List.of();
  }
}
