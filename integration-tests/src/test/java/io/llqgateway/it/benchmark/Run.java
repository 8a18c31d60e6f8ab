package io.llqgateway.it.benchmark;

import io.llqgateway.it.peers.Installation;
import java.util.ArrayList;
import java.util.Locale;
import java.util.TreeMap;

/** One run of one row: what it may use, and where its figures go. */
record Run(
    Suite suite,
    Machine machine,
    Floor floor,
    Results.Section section,
    String name,
    boolean isBaseline) {
  Installation installation() {
    return isBaseline ? suite.installedBaseline : suite.installed;
  }

  Run on(Machine cpus) {
    return new Run(suite, cpus, floor, section, name, isBaseline);
  }

  int size(int full) {
    return Math.max(1, full / suite.shrink);
  }

  static String count(int number) {
    return String.format(Locale.ROOT, "%,d", number);
  }

  void record(String measure, double value, String unit) {
    System.err.println("  " + measure + ": " + Table.amount(value, unit));
    section
        .figures()
        .computeIfAbsent(
            measure, unused -> new Results.Figure(unit, new ArrayList<>(), new ArrayList<>()))
        .values()
        .add(value);
  }

  void record(String measure, double value, String unit, Goal target) {
    record(measure, value, unit);
    section.figures().get(measure).targets().add(target);
  }

  void plot(String line, int clients, double millis) {
    if (isBaseline) {
      return;
    }
    section
        .curves()
        .computeIfAbsent(line, unused -> new TreeMap<>())
        .computeIfAbsent(clients, unused -> new ArrayList<>())
        .add(millis);
  }
}
