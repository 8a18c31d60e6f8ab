package io.llqgateway.it.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.cli.bench.ProcessCpu;
import io.llqgateway.it.peers.Command;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Loads one server on loopback with dnsperf, from one socket or connection. */
record Dnsperf(int port, long pid, String transport) {
  private static final String IN_FLIGHT = "100";

  /** The answers in a second, and the server's CPU time for each. */
  record Rate(double perSecond, double cpuMicros) {}

  /** A TXT query for each of so many names in the benchmark's zone. */
  static String queries(String prefix, int count) {
    String rest = "." + Subject.ZONE + " TXT\n";
    return IntStream.range(0, count).mapToObj(i -> prefix + i + rest).collect(Collectors.joining());
  }

  /** Asks each query at most once. */
  Rate once(Path queries, double seconds) throws IOException {
    return run(queries, "-n", "1", "-l", "" + seconds);
  }

  /** Asks the queries again and again. */
  Rate repeat(Path queries, double seconds) throws IOException {
    return run(queries, "-l", "" + seconds);
  }

  private Rate run(Path queries, String... limits) throws IOException {
    List<String> words = new ArrayList<>(List.of("dnsperf", "-s", "127.0.0.1", "-p", "" + port));
    words.addAll(List.of("-m", transport, "-d", queries.toString(), "-q", IN_FLIGHT));
    words.addAll(List.of("-t", "2", "-b", "1024"));
    words.addAll(List.of(limits));
    long cpu = ProcessCpu.nanos(pid);
    String report = Command.run(words.toArray(String[]::new)).succeeded();
    long cpuNanos = ProcessCpu.nanos(pid) - cpu;
    double answered = figure(report, "Queries completed:");
    assertThat(figure(report, "NOERROR")).as("answers without an error").isEqualTo(answered);
    return new Rate(figure(report, "Queries per second:"), cpuNanos / 1e3 / answered);
  }

  private static double figure(String report, String label) {
    Matcher match = Pattern.compile(label + " +([0-9.]+)").matcher(report);
    assertThat(match.find()).as("'%s' in dnsperf's report: %s", label, report).isTrue();
    return Double.parseDouble(match.group(1));
  }
}
