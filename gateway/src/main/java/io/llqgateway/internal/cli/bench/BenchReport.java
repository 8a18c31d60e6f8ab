package io.llqgateway.internal.cli.bench;

import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.util.ArrayList;
import java.util.Formatter;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Collectors;
import org.HdrHistogram.Histogram;

/** The outcome of a {@link Bench}. Faults count during the warm-up too; times do not. */
public final class BenchReport {
  private static final List<Double> PERCENTILES = List.of(50.0, 90.0, 99.0, 99.9, 100.0);
  private static final List<String> PERCENTILE_NAMES = List.of("p50", "p90", "p99", "p99.9", "max");

  private final Bench bench;
  private final Histogram latencies = new Histogram(3);
  private final Histogram lastClient = new Histogram(3);
  private long setupNanos;
  private long setupCpuNanos;
  private long eventCpuNanos;
  private long missed;
  private long duplicates;
  private long wrong;
  private long overflows;

  BenchReport(Bench bench) {
    this.bench = bench;
  }

  void setUp(long nanos, long cpuNanos) {
    setupNanos = nanos;
    setupCpuNanos = cpuNanos;
  }

  void delivered(LoadGenerator.Delivery delivery, boolean measured, long cpuNanos) {
    missed += delivery.expected() - delivery.arrived();
    if (measured && delivery.arrived() > 0) {
      lastClient.recordValue(delivery.lastNanos());
      eventCpuNanos += cpuNanos;
    }
  }

  void ended(LoadGenerator load) {
    duplicates = load.duplicates();
    wrong = load.wrongRecords();
    overflows = load.overflows();
  }

  Histogram latencies() {
    return latencies;
  }

  /** Clients that did not get a change. */
  public long missed() {
    return missed;
  }

  public long wrongRecords() {
    return wrong;
  }

  public String json() {
    ObjectNode json = JsonNodeFactory.instance.objectNode();
    json.put("server", bench.server().toString())
        .put("clients", bench.clients())
        .put("questions", bench.workload().questions())
        .put("setupsPerSecond", setupsPerSecond())
        .put("changes", lastClient.getTotalCount())
        .put("events", latencies.getTotalCount())
        .put("missed", missed)
        .put("duplicates", duplicates)
        .put("wrongRecords", wrong)
        .put("lostByLoad", overflows);
    percentiles(latencies).forEach(json.putObject("latencyMillis")::put);
    percentiles(lastClient).forEach(json.putObject("lastClientMillis")::put);
    if (bench.pid() != null) {
      json.put("cpuMicrosPerSetup", cpuPerSetup()).put("cpuMicrosPerEvent", cpuPerEvent());
    }
    return json.toPrettyString();
  }

  public List<String> lines() {
    List<String> lines = new ArrayList<>();
    lines.add(line("Server", "%s", bench.server()));
    lines.add(line("Clients", "%,d, set up at %,d a second", bench.clients(), setupsPerSecond()));
    lines.add(line("Questions", "%,d", bench.workload().questions()));
    lines.add(
        line(
            "Changes",
            "%,d, in %,d events",
            lastClient.getTotalCount(),
            latencies.getTotalCount()));
    lines.add(
        line(
            "Faults",
            "%,d missed, %,d duplicates, %,d wrong records, %,d lost by the load",
            missed,
            duplicates,
            wrong,
            overflows));
    if (latencies.getTotalCount() > 0) {
      lines.add(line("Each client", "%s", inWords(latencies)));
      lines.add(line("Last client", "%s", inWords(lastClient)));
    }
    if (bench.pid() != null) {
      lines.add(
          line("Server CPU", "%.2f µs a setup, %.2f µs an event", cpuPerSetup(), cpuPerEvent()));
    }
    return lines;
  }

  private static String line(String label, String format, Object... values) {
    return String.format(Locale.ROOT, "%-13s", label)
        + new Formatter(Locale.ROOT).format(format, values);
  }

  private static String inWords(Histogram nanos) {
    return percentiles(nanos).entrySet().stream()
        .map(entry -> String.format(Locale.ROOT, "%s %.2f ms", entry.getKey(), entry.getValue()))
        .collect(Collectors.joining(", "));
  }

  private static Map<String, Double> percentiles(Histogram nanos) {
    Map<String, Double> millis = new LinkedHashMap<>();
    for (int i = 0; nanos.getTotalCount() > 0 && i < PERCENTILES.size(); i++) {
      millis.put(
          PERCENTILE_NAMES.get(i),
          Math.round(nanos.getValueAtPercentile(PERCENTILES.get(i)) / 1e3) / 1e3);
    }
    return millis;
  }

  private long setupsPerSecond() {
    return Math.round(bench.clients() * 1e9 / setupNanos);
  }

  private double cpuPerSetup() {
    return microsEach(setupCpuNanos, bench.clients());
  }

  private double cpuPerEvent() {
    return microsEach(eventCpuNanos, latencies.getTotalCount());
  }

  private static double microsEach(long nanos, long count) {
    return count == 0 ? 0 : Math.round((double) nanos / count) / 1e3;
  }
}
