package io.llqgateway.internal.cli;

import io.llqgateway.internal.cli.bench.Bench;
import io.llqgateway.internal.cli.bench.BenchOrigin;
import io.llqgateway.internal.cli.bench.BenchReport;
import io.llqgateway.internal.cli.bench.DynamicUpdates;
import io.llqgateway.internal.cli.bench.LoadGenerator;
import io.llqgateway.internal.cli.bench.Workload;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.source.HostPort;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.kinds.SourceKinds;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Option;

/** Loads a server, and fails if a client misses a change. */
@Command(
    name = "bench",
    description =
        "Put load on an LLQ or Push server, and check that every client gets every change.",
    footer = {
      "",
      "Example:",
      "  llq-gateway serve --upstream llq://127.0.0.1:15352 &",
      "  llq-gateway bench --clients 100000 --pid $!"
    })
final class BenchCommand extends Subcommand {
  private static final int MAX_CLIENTS = 10_000_000;
  private static final int MAX_QUESTIONS = 1_000_000;
  private static final int MAX_CHANGES = 1_000_000;
  private static final int ORIGIN_PORT = 15352;
  private static final int MAX_ZONE_LENGTH = 200;

  @Option(
      names = "--server",
      paramLabel = "URL",
      description = "llq://HOST:PORT or push://HOST:PORT. Default: ${DEFAULT-VALUE}")
  private ServerUrl server = SourceKinds.parseUrl("llq://127.0.0.1");

  @Option(
      names = "--clients",
      paramLabel = "N",
      description = "Each has one subscription. Default: ${DEFAULT-VALUE}")
  private int clients = 1000;

  @Option(
      names = "--questions",
      paramLabel = "N",
      description =
          "The clients are spread over them, and they change in turn. Default: ${DEFAULT-VALUE}")
  private int questions = 1;

  @Option(
      names = "--changes",
      paramLabel = "N",
      description = "Changes that are measured. Default: ${DEFAULT-VALUE}")
  private int changes = 20;

  @Option(
      names = "--warm-up",
      paramLabel = "N",
      description = "Changes before those. Default: ${DEFAULT-VALUE}")
  private int warmUps = 5;

  @Option(
      names = "--interval",
      paramLabel = "D",
      description = "The pause after a change has reached everyone. Default: 50ms")
  private Duration interval = Duration.ofMillis(50);

  @Option(
      names = "--timeout",
      paramLabel = "D",
      description = "Give up when no client has got further for so long. Default: 30s")
  private Duration timeout = Duration.ofSeconds(30);

  @Option(
      names = "--zone",
      paramLabel = "NAME",
      description = "The zone of the questions. Default: ${DEFAULT-VALUE}")
  private DnsName zone = DnsName.parse("bench.test");

  @Option(
      names = "--origin",
      paramLabel = "HOST:PORT",
      description =
          "Run an LLQ server here that makes the changes. The server under test must have it as its upstream. Default: 127.0.0.1:"
              + ORIGIN_PORT)
  private @Nullable String origin;

  @Option(
      names = "--update",
      paramLabel = "HOST:PORT",
      description = "Make the changes by dynamic updates to this server instead.")
  private @Nullable String update;

  @Option(
      names = "--pid",
      paramLabel = "PID",
      description = "Report the CPU time of this process, the server's.")
  private @Nullable Long pid;

  @Option(names = "--json", description = "Print one JSON object.")
  private boolean json;

  @Override
  public Integer call() throws IOException {
    validate();
    Bench bench =
        new Bench(
            server,
            Workload.fresh(zone, questions),
            clients,
            warmUps,
            changes,
            interval,
            timeout,
            pid);
    BenchReport report =
        update == null ? withOrigin(bench) : withUpdates(bench, address("--update", update, 53));
    (json ? List.of(report.json()) : report.lines()).forEach(out()::println);
    if (report.missed() > 0 || report.wrongRecords() > 0) {
      throw new CommandFailure(
          report.missed()
              + " clients missed a change, and "
              + report.wrongRecords()
              + " records were wrong");
    }
    return ExitCode.OK;
  }

  private BenchReport withOrigin(Bench bench) throws IOException {
    InetSocketAddress address =
        address("--origin", origin == null ? "127.0.0.1" : origin, ORIGIN_PORT);
    try (BenchOrigin source = BenchOrigin.start(address, zone)) {
      err()
          .println(
              server
                  + " must follow "
                  + zone
                  + " at llq://"
                  + new HostPort(address.getHostString(), source.port()));
      return bench.run(source, err());
    }
  }

  private BenchReport withUpdates(Bench bench, InetSocketAddress primary) throws IOException {
    try (DynamicUpdates source = new DynamicUpdates(primary, zone)) {
      setAll(source, bench.workload(), Workload.FIRST_VERSION);
      try {
        return bench.run(source, err());
      } finally {
        setAll(source, bench.workload(), Workload.NO_VERSION);
      }
    }
  }

  private static void setAll(DynamicUpdates source, Workload workload, int version)
      throws IOException {
    for (int i = 0; i < workload.questions(); i++) {
      source.set(workload.question(i), version);
    }
  }

  private void validate() {
    require(
        server.kind().has(SourceKind.Trait.SUBSCRIBES),
        "--server must start with llq:// or push://");
    require(origin == null || update == null, "give --origin or --update, not both");
    require(!timeout.isZero(), "--timeout must be more than 0");
    require(
        zone.length() <= MAX_ZONE_LENGTH,
        "--zone must be at most " + MAX_ZONE_LENGTH + " bytes long");
    require(pid == null || pid > 0, "--pid must be more than 0");
    requireWithin("--clients", clients, 1, MAX_CLIENTS);
    requireWithin("--questions", questions, 1, Math.min(clients, MAX_QUESTIONS));
    requireWithin("--changes", changes, 1, MAX_CHANGES);
    requireWithin("--warm-up", warmUps, 0, MAX_CHANGES);
  }

  private void requireWithin(String option, int value, int min, int max) {
    require(value >= min && value <= max, option + " must be from " + min + " to " + max);
  }

  private void require(boolean condition, String message) {
    if (!condition) {
      throw badUsage(message);
    }
  }

  private InetSocketAddress address(String option, String text, int defaultPort)
      throws IOException {
    try {
      return LoadGenerator.resolve(HostPort.parse(text, defaultPort));
    } catch (IllegalArgumentException e) {
      throw badUsage(option + ": " + e.getMessage());
    }
  }
}
