package io.llqgateway.it.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.cli.bench.ProcessCpu;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Command;
import io.llqgateway.it.peers.Ports;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Cached answers to dnsperf, from the gateway and from two other caches of the same origin. */
final class QueryRow {
  private static final int NAMES = 1000;

  private static final String DNSDIST =
      """
      setSecurityPollSuffix("")
      setLocal("127.0.0.1:%d")
      newServer({address = "127.0.0.1:%d"}):setUp()
      getPool(""):setCache(newPacketCache(100000))
      setUDPMultipleMessagesVectorSize(64)
      """;

  // The stub for the root takes the place of the built-in root servers.
  private static final String UNBOUND =
      """
      server:
        interface: 127.0.0.1@%d
        outgoing-interface: 127.0.0.1
        do-ip6: no
        do-not-query-localhost: no
        num-threads: 1
        directory: ""
        chroot: ""
        username: ""
        pidfile: ""
        use-syslog: no
        module-config: "iterator"
        qname-minimisation: no
        local-zone: "test." nodefault
      stub-zone:
        name: "."
        stub-addr: 127.0.0.1@%2$d
      stub-zone:
        name: "bench.test"
        stub-addr: 127.0.0.1@%2$d
      """;

  private final Run run;
  private final Subject gateway;
  private final Path queries;

  private record Rate(double perSecond, double cpuMicros) {}

  private QueryRow(Run run, Subject gateway) {
    this.run = run;
    this.gateway = gateway;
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
      Rate dnsdist = row.peer(DNSDIST, "dnsdist", "--supervised", "--disable-syslog", "-C");
      Rate unbound = row.peer(UNBOUND, "/usr/sbin/unbound", "-d", "-c");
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

  private Rate peer(String settings, String... command) throws IOException {
    int port = Ports.free();
    String name = Path.of(command[0]).getFileName().toString();
    List<String> words = run.machine().asServer(command);
    words.add(
        gateway
            .process
            .write(name + ".conf", settings.formatted(port, gateway.origin.port()))
            .toString());
    Path log = run.suite().out.resolve(run.name() + "-" + name + ".log");
    Process peer =
        new ProcessBuilder(words).redirectErrorStream(true).redirectOutput(log.toFile()).start();
    try {
      Await.until(
          name + " to answer; see " + log,
          Duration.ofSeconds(10),
          () ->
              Command.run(
                      "dig",
                      "-r",
                      "@127.0.0.1",
                      "-p",
                      "" + port,
                      "+tries=1",
                      "+time=1",
                      "q0." + Subject.ZONE,
                      "TXT")
                  .output()
                  .contains("ANSWER: 1"));
      return load(port, peer.pid(), 0.5);
    } finally {
      peer.destroyForcibly();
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
