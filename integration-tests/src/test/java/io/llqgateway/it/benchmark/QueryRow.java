package io.llqgateway.it.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.cli.bench.ProcessCpu;
import io.llqgateway.it.peers.Command;
import java.io.IOException;
import java.nio.file.Path;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Cached answers to dnsperf, from the gateway and from two other caches of the same origin. */
final class QueryRow {
  private static final int NAMES = 1000;

  private final Run run;
  private final Path queries;

  private record Rate(double perSecond, double cpuMicros) {}

  private QueryRow(Run run, Subject gateway) {
    this.run = run;
    queries =
        gateway.process.write(
            "queries",
            IntStream.range(0, NAMES)
                .mapToObj(i -> "q" + i + "." + Subject.ZONE + " TXT\n")
                .collect(Collectors.joining()));
  }

  static void measure(Run run) throws IOException {
    try (Subject gateway = new Subject(run)) {
      QueryRow row = new QueryRow(run, gateway);
      Rate dnsdist = row.load(CachePeer.dnsdist(run, gateway.origin.port()));
      Rate unbound = row.load(CachePeer.unbound(run, gateway.origin.port()));
      gateway.start();
      Rate ours = row.load(gateway.process.port(), gateway.process.pid(), 4);
      Goal best = Goal.atLeast(Math.max(dnsdist.perSecond, unbound.perSecond), "the better peer");
      run.record("Cached queries, llq-gateway", ours.perSecond, "a second", best);
      run.record("Cached queries, dnsdist", dnsdist.perSecond, "a second");
      run.record("Cached queries, Unbound", unbound.perSecond, "a second");
      run.record("CPU per cached query, llq-gateway", ours.cpuMicros, "µs");
      run.record("CPU per cached query, dnsdist", dnsdist.cpuMicros, "µs");
      run.record("CPU per cached query, Unbound", unbound.cpuMicros, "µs");
    }
  }

  private Rate load(CachePeer peer) throws IOException {
    try (peer) {
      return load(peer.port, peer.pid(), 0.5);
    }
  }

  private Rate load(int port, long pid, double warmUpSeconds) throws IOException {
    dnsperf(port, "-n", "1", "-q", "16");
    dnsperf(port, "-l", "" + warmUpSeconds / run.suite().shrink, "-q", "200");
    long cpu = ProcessCpu.nanos(pid);
    String report = dnsperf(port, "-l", "" + 3.0 / run.suite().shrink, "-q", "200");
    long cpuNanos = ProcessCpu.nanos(pid) - cpu;
    double answered = figure(report, "Queries completed:");
    assertThat(figure(report, "NOERROR")).as("answers without an error").isEqualTo(answered);
    return new Rate(figure(report, "Queries per second:"), cpuNanos / 1e3 / answered);
  }

  private String dnsperf(int port, String... options) {
    Stream<String> fixed =
        Stream.of(
            "dnsperf",
            "-s",
            "127.0.0.1",
            "-p",
            "" + port,
            "-d",
            queries.toString(),
            "-t",
            "1",
            "-b",
            "1024");
    return Command.run(Stream.concat(fixed, Stream.of(options)).toArray(String[]::new)).succeeded();
  }

  private static double figure(String report, String label) {
    Matcher match = Pattern.compile(label + " +([0-9.]+)").matcher(report);
    assertThat(match.find()).as("'%s' in dnsperf's report: %s", label, report).isTrue();
    return Double.parseDouble(match.group(1));
  }
}
