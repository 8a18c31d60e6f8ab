package io.llqgateway.it.benchmark;

import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.Installation;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import picocli.CommandLine;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/**
 * The program behind {@code integration-tests/benchmark}. docs/performance.md gives its methods.
 */
@CommandLine.Command(
    name = "benchmark",
    description = "Measure the gateway beside its peers, on loopback.",
    showDefaultValues = true,
    sortOptions = false,
    usageHelpWidth = 100)
public final class Suite implements Callable<Integer> {
  static final Path ROOT = Path.of(System.getProperty("project.root", "."));

  /** In the order of the table. Picocli reads each in lower case too. */
  enum Row {
    FLOOR(Floor::report),
    EVENTS(LlqRows::events),
    MILLION(LlqRows::million),
    PEER(LlqRows::peer),
    QUESTIONS(QuestionRows::distinct),
    NOTIFY(QuestionRows::afterNotify),
    OFFICE(OfficeRow::measure),
    BROWSE(BrowseRow::measure),
    PUSH(PushRow::measure),
    QUERIES(QueryRow::measure),
    STREAMS(QueryRow::overStreams),
    MISSES(MissRow::measure),
    FRESHNESS(FreshnessRow::measure),
    RESIDENT(ResidentRow::measure),
    START(StartRows::ready),
    FIRST(StartRows::firstChange),
    STATE(StartRows::state),
    TRANSPORTS(LlqRows::transports),
    CODECS(CodecRow::measure);

    @SuppressWarnings("ImmutableEnumChecker") // Static methods.
    private final Measurement measurement;

    Row(Measurement measurement) {
      this.measurement = measurement;
    }

    boolean startsGateway() {
      return this != FLOOR && this != PEER && this != CODECS;
    }

    String label() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  private interface Measurement {
    void take(Run run) throws Exception;
  }

  @Parameters(paramLabel = "ROW", description = "Without one, all of: ${COMPLETION-CANDIDATES}.")
  List<Row> rows;

  @Option(
      names = "--runs",
      paramLabel = "N",
      description = "Runs of each row, each with a new server.")
  int runs = 3;

  @Option(
      names = "--shrink",
      paramLabel = "N",
      description = "Divide every size by this, for a trial.")
  int shrink = 1;

  @Option(names = "--jar", paramLabel = "FILE", description = "The gateway to measure.")
  Path jar = GatewayProcess.JAR;

  @Option(
      names = "--baseline",
      paramLabel = "FILE",
      description = "A second jar to measure in the same table. The two take turns to go first.")
  Path baseline;

  @Option(
      names = "--jvm",
      paramLabel = "OPTION",
      description = "For the gateway's JVM. Repeatable.")
  List<String> jvmOptions;

  @Option(
      names = "--flag",
      paramLabel = "FLAG",
      description = "For serve, as in --flag=--threads=2. Repeatable.")
  List<String> flags;

  @Option(names = "--server-cpus", paramLabel = "LIST", description = "As taskset reads it.")
  String serverCpus = "0";

  @Option(
      names = "--load-cpus",
      paramLabel = "LIST",
      description = "For the load, the origin and BIND.")
  String loadCpus = "1";

  @Option(names = "--jfr", description = "Record each gateway with JDK Flight Recorder.")
  boolean jfr;

  @Option(
      names = "--async-profiler",
      paramLabel = "FILE",
      description = "Record each gateway with this libasyncProfiler.so.")
  Path asyncProfiler;

  @CommandLine.ArgGroup(
      exclusive = false,
      heading = "Another LLQ server, already running on the server's CPUs:%n")
  Peer peer;

  @Option(names = "--out", paramLabel = "DIR", description = "For the results and the profiles.")
  Path out = ROOT.resolve("integration-tests/target/benchmark");

  @Option(names = "--publish", description = "Put the measured rows into docs/performance.md.")
  boolean publish;

  @Option(
      names = {"-h", "--help"},
      usageHelp = true,
      description = "Show this help.")
  boolean help;

  /** A server that is changed by dynamic updates. */
  static final class Peer {
    @Option(
        names = "--peer",
        required = true,
        paramLabel = "HOST:PORT",
        description = "Its LLQ port.")
    String address;

    @Option(
        names = "--peer-update",
        required = true,
        paramLabel = "HOST:PORT",
        description = "Where it takes updates.")
    String update;

    @Option(names = "--peer-zone", required = true, paramLabel = "NAME", description = "Its zone.")
    String zone;

    @Option(names = "--peer-pid", required = true, paramLabel = "PID", description = "Its process.")
    long pid;

    @Option(names = "--peer-name", paramLabel = "NAME", description = "What the table calls it.")
    String name = "dnsextd";
  }

  Installation installed;
  Installation installedBaseline;

  public static void main(String[] args) {
    System.exit(
        new CommandLine(new Suite()).setCaseInsensitiveEnumValuesAllowed(true).execute(args));
  }

  @Override
  public Integer call() throws IOException {
    jvmOptions = Objects.requireNonNullElse(jvmOptions, List.of());
    flags = Objects.requireNonNullElse(flags, List.of());
    String fault = usageFault();
    if (fault != null) {
      System.err.println("benchmark: " + fault);
      return CommandLine.ExitCode.USAGE;
    }
    Set<Row> chosen = new TreeSet<>(rows == null ? List.of(Row.values()) : rows);
    chosen.add(Row.FLOOR);
    if (peer == null) {
      chosen.remove(Row.PEER);
    }
    Files.createDirectories(out);
    Runtime.getRuntime()
        .addShutdownHook(
            new Thread(
                () -> ProcessHandle.current().children().forEach(ProcessHandle::destroyForcibly)));
    installed = install(jar, "installed");
    installedBaseline = baseline == null ? null : install(baseline, "installed-baseline");
    Results results = new Results(Machine.describe(), new LinkedHashMap<>());
    Machine machine = new Machine(serverCpus, loadCpus);
    machine.pinThisProcess();
    for (int number = 1; number <= runs; number++) {
      Floor floor = Floor.measure(machine, out);
      for (Row row : chosen) {
        for (boolean isBaseline : turns(row, number)) {
          Results.Section section =
              results.section(row.label() + (isBaseline ? ", baseline" : ""), conditions());
          String name = row.label() + (isBaseline ? "-baseline-" : "-") + number;
          take(row, new Run(this, machine, floor, section, name, isBaseline));
          results.write(out.resolve("performance.json"));
        }
      }
    }
    Files.writeString(out.resolve("performance.md"), Table.of(results));
    Files.writeString(out.resolve("performance.svg"), Chart.of(results));
    System.out.print(Table.of(results));
    System.err.println("The results are in " + out);
    if (publish) {
      Table.publish(results, ROOT.resolve("docs"));
    }
    return results.hasFailures() ? CommandLine.ExitCode.SOFTWARE : CommandLine.ExitCode.OK;
  }

  private Installation install(Path file, String folder) throws IOException {
    Installation installation = Installation.of(file, out.resolve(folder));
    installation.makeArchive();
    return installation;
  }

  /** For each measurement of the row in this run, in order, whether it is of the baseline. */
  private List<Boolean> turns(Row row, int runNumber) {
    boolean baselineFirst = runNumber % 2 == 0;
    return baseline != null && row.startsGateway()
        ? List.of(baselineFirst, !baselineFirst)
        : List.of(false);
  }

  private String usageFault() {
    if (runs < 1 || shrink < 1 || shrink > 100) {
      return "--runs must be at least 1, and --shrink from 1 to 100";
    }
    if (publish && (shrink > 1 || jfr || asyncProfiler != null || baseline != null)) {
      return "--publish needs full sizes, no profiler and no baseline";
    }
    if (baseline != null && !Files.isRegularFile(baseline)) {
      return "there is no jar at " + baseline;
    }
    if (rows != null && rows.contains(Row.PEER) && peer == null) {
      return "the row 'peer' needs --peer";
    }
    return Files.isRegularFile(jar) ? null : "there is no jar at " + jar;
  }

  private String conditions() {
    String extras =
        Stream.concat(jvmOptions.stream(), flags.stream()).collect(Collectors.joining(" "));
    return "server on CPU "
        + serverCpus
        + ", load on CPU "
        + loadCpus
        + (extras.isEmpty() ? "" : ", with `" + extras + "`");
  }

  private static void take(Row row, Run run) {
    System.err.println(run.name());
    long start = System.nanoTime();
    try {
      row.measurement.take(run);
    } catch (Exception | AssertionError e) {
      e.printStackTrace();
      run.section().failures().add(String.valueOf(e.getMessage()).lines().findFirst().orElse(""));
    }
    System.err.printf("  (%d s)%n", TimeUnit.NANOSECONDS.toSeconds(System.nanoTime() - start));
  }
}
