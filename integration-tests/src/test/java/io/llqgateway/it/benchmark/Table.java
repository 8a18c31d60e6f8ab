package io.llqgateway.it.benchmark;

import java.io.IOException;
import java.math.BigDecimal;
import java.math.MathContext;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** The results as Markdown. */
final class Table {
  private static final String BEGIN = "<!-- begin results -->\n";
  private static final String END = "<!-- end results -->";

  private Table() {}

  static String of(Results results) {
    StringBuilder text = new StringBuilder("Measured on " + results.machine() + ".\n\n");
    text.append("| Row | Measure | Median | Lowest to highest | Runs | Target | Met |\n");
    text.append("|---|---|--:|--:|--:|---|---|\n");
    Map<String, List<String>> rowsByConditions = new LinkedHashMap<>();
    results
        .rows()
        .forEach(
            (row, section) -> {
              section
                  .figures()
                  .forEach((measure, figure) -> text.append(line(row, measure, figure)));
              section
                  .failures()
                  .forEach(
                      failure ->
                          text.append(
                              "| "
                                  + row
                                  + " | A run failed: "
                                  + failure.replace('|', '/')
                                  + " | | | | | **no** |\n"));
              rowsByConditions
                  .computeIfAbsent(section.conditions(), unused -> new ArrayList<>())
                  .add(row);
            });
    rowsByConditions.forEach(
        (conditions, rows) ->
            text.append(
                "\n"
                    + (rowsByConditions.size() == 1 ? "All rows" : String.join(", ", rows))
                    + ": "
                    + conditions
                    + ".\n"));
    return text.toString();
  }

  private static String line(String row, String measure, Results.Figure figure) {
    List<Double> values = figure.values();
    double median = Results.median(values);
    String wanted = "";
    String met = "";
    if (!figure.targets().isEmpty()) {
      Goal target = figure.targets().get(0);
      double bound = Results.median(figure.targets().stream().map(Goal::bound).toList());
      wanted = (target.isUpper() ? "≤ " : "≥ ") + amount(bound, figure.unit());
      wanted += target.rule().isEmpty() ? "" : " (" + target.rule() + ")";
      met = (target.isUpper() ? median <= bound : median >= bound) ? "yes" : "**no**";
    }
    String spread =
        values.size() == 1
            ? ""
            : number(Collections.min(values)) + " to " + number(Collections.max(values));
    return "| "
        + String.join(
            " | ",
            row,
            measure,
            amount(median, figure.unit()),
            spread,
            "" + values.size(),
            wanted,
            met)
        + " |\n";
  }

  static String amount(double value, String unit) {
    return (number(value) + " " + unit).strip();
  }

  /** Three significant digits. */
  static String number(double value) {
    BigDecimal rounded = BigDecimal.valueOf(value).round(new MathContext(3)).stripTrailingZeros();
    return String.format(Locale.ROOT, "%,." + Math.max(0, rounded.scale()) + "f", rounded);
  }

  /** Replaces the measured rows in the page, its chart and its JSON. */
  static void publish(Results measured, Path docs) throws IOException {
    Path page = docs.resolve("performance.md");
    String text = Files.readString(page);
    if (!text.contains(BEGIN) || text.indexOf(END) < text.indexOf(BEGIN)) {
      throw new IOException(page + " has lost the markers around its results");
    }
    Path json = docs.resolve("performance.json");
    Results results = Files.exists(json) ? measured.over(Results.read(json)) : measured;
    results.write(json);
    Files.writeString(docs.resolve("performance.svg"), Chart.of(results));
    Files.writeString(
        page,
        text.substring(0, text.indexOf(BEGIN) + BEGIN.length())
            + of(results)
            + "\n![The time from a change to the last client, against the number of clients](performance.svg)\n"
            + text.substring(text.indexOf(END)));
  }
}
