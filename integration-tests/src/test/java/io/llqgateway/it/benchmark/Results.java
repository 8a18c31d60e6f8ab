package io.llqgateway.it.benchmark;

import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Every value of every run, by row, as performance.json holds them. */
record Results(String machine, Map<String, Section> rows) {
  /**
   * One row's results.
   *
   * @param curves for each line of the chart and number of clients, each run's milliseconds
   */
  record Section(
      String conditions,
      Map<String, Figure> figures,
      Map<String, Map<Integer, List<Double>>> curves,
      List<String> failures) {}

  /** One line of the table, with a value for each run and, if it has a target, a bound for each. */
  record Figure(String unit, List<Double> values, List<Goal> targets) {}

  static Results read(Path file) throws IOException {
    return new ObjectMapper().readValue(file.toFile(), Results.class);
  }

  void write(Path file) throws IOException {
    Files.writeString(
        file, new ObjectMapper().writerWithDefaultPrettyPrinter().writeValueAsString(this) + "\n");
  }

  Section section(String row, String conditions) {
    return rows.computeIfAbsent(
        row,
        unused ->
            new Section(
                conditions, new LinkedHashMap<>(), new LinkedHashMap<>(), new ArrayList<>()));
  }

  boolean hasFailures() {
    return rows.values().stream().anyMatch(section -> !section.failures.isEmpty());
  }

  /** These results, and for the rows that they lack the earlier ones, if from the same machine. */
  Results over(Results earlier) {
    Map<String, Section> merged = new LinkedHashMap<>();
    for (Suite.Row row : Suite.Row.values()) {
      Section old = machine.equals(earlier.machine) ? earlier.rows.get(row.label()) : null;
      Section section = rows.getOrDefault(row.label(), old);
      if (section != null) {
        merged.put(row.label(), section);
      }
    }
    return new Results(machine, merged);
  }

  static double median(List<Double> values) {
    List<Double> sorted = values.stream().sorted().toList();
    return (sorted.get((sorted.size() - 1) / 2) + sorted.get(sorted.size() / 2)) / 2;
  }
}
