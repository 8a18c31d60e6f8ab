package io.llqgateway.it.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.cli.bench.ChangeDriver;
import io.llqgateway.internal.cli.bench.LoadGenerator;
import io.llqgateway.internal.cli.bench.Workload;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.stream.Stream;
import org.HdrHistogram.Histogram;

/** Starting, with and without LLQs to resume. */
final class StartRows {
  /** The store writes within a second, and that work belongs to the setups. */
  private static final Duration WRITTEN = Duration.ofMillis(1200);

  /** Between the last setup and the first change. */
  private static final Duration QUIET = Duration.ofSeconds(2);

  private record Start(double readySeconds, double tlsSeconds) {}

  private StartRows() {}

  static void ready(Run run) throws IOException {
    Start two = start(run, run.machine().withServerOnAllCpus());
    run.record("Start to `/readyz`, two cores", two.readySeconds, "s", Goal.atMost(1.5));
    run.record("Start until TLS is served too, two cores", two.tlsSeconds, "s");
    Start one = start(run, run.machine());
    run.record("Start to `/readyz`, one core", one.readySeconds, "s");
    run.record("Start until TLS is served too, one core", one.tlsSeconds, "s");
  }

  private static Start start(Run run, Machine machine) throws IOException {
    try (Subject gateway = new Subject(run)) {
      long start = System.nanoTime();
      gateway.on(machine).named("cpu" + machine.serverCpus().replace(',', '+')).launch();
      gateway.process.awaitReady();
      double readySeconds = (System.nanoTime() - start) / 1e9;
      gateway.process.awaitLog("ready: ");
      return new Start(readySeconds, (System.nanoTime() - start) / 1e9);
    }
  }

  /**
   * A gateway that has done nothing but set its clients up sends them a change, and later many
   * more.
   */
  static void firstChange(Run run) throws IOException {
    int clients = run.size(10_000);
    String many = Run.count(clients) + " LLQs";
    try (Subject gateway = new Subject(run);
        MeasuredLoad crowd = gateway.start().llqClients(clients)) {
      crowd.growTo(clients, QUIET);
      double first = crowd.change(1).medianMillis();
      crowd.change(40);
      double warm = crowd.change(15).medianMillis();
      run.record(
          "The first change after a start, to the last of " + many,
          first,
          "ms",
          Goal.atMost(1.5 * warm, "1.5 × the line below"));
      run.record("A later change, to the last of " + many, warm, "ms");
    }
  }

  static void state(Run run) throws IOException {
    int clients = run.size(100_000);
    String many = Run.count(clients) + " clients, `--state-dir`";
    try (Subject gateway = new Subject(run)) {
      Path directory = gateway.process.file("state");
      LlqRows.warmUp(run, gateway.flags("--state-dir", directory.toString()).start());
      ChangeDriver startingIfDown =
          (question, version) -> {
            long startNanos = gateway.origin.set(question, version);
            if (!gateway.process.isAlive()) {
              gateway.named("restarted").launch();
            }
            return startNanos;
          };
      try (MeasuredLoad crowd =
          gateway.llqClients(Workload.fresh(Subject.ZONE, 1), clients, startingIfDown)) {
        crowd.growTo(1, WRITTEN);
        run.record("CPU per setup, " + many, crowd.growTo(clients, WRITTEN), "µs");
        MeasuredLoad.Cost cost = crowd.change(5);
        run.record("CPU per event, " + many, cost.cpuMicros(), "µs");
        run.record("Upstream event to the last of " + many, cost.medianMillis(), "ms");
        assertThat(gateway.process.terminate()).as("the exit status").isZero();
        run.record("Disk per LLQ", (double) size(directory) / clients, "bytes");

        LoadGenerator.Delivery resumed = crowd.load.change(0, new Histogram(1));
        assertThat(resumed.arrived()).as("clients that were served again").isEqualTo(clients);
        assertThat(crowd.load.wrongRecords()).as("wrong records").isZero();
        run.record(
            "Restart until " + Run.count(clients) + " LLQs have the change that they missed",
            resumed.lastNanos() / 1e9,
            "s",
            Goal.atMost(5));
      }
    }
  }

  private static long size(Path directory) throws IOException {
    try (Stream<Path> files = Files.list(directory)) {
      return files.mapToLong(file -> file.toFile().length()).sum();
    }
  }
}
