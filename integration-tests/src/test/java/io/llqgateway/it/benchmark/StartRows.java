package io.llqgateway.it.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.bench.Changes;
import io.llqgateway.internal.bench.Load;
import io.llqgateway.internal.bench.Workload;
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

  private StartRows() {}

  static void ready(Run run) throws IOException {
    run.record(
        "Start to ready, on the server's and the load's CPUs",
        secondsToReady(run, run.machine().withServerOnAllCpus()),
        "s",
        Target.atMost(1.5));
    run.record(
        "Start to ready, on the server's CPUs alone", secondsToReady(run, run.machine()), "s");
  }

  /** Watches the log, since polling over HTTP would take CPU from the start that it times. */
  private static double secondsToReady(Run run, Machine machine) throws IOException {
    try (Subject gateway = new Subject(run)) {
      long start = System.nanoTime();
      gateway.on(machine).named("cpu" + machine.serverCpus().replace(',', '+')).launch();
      gateway.process.awaitLog("ready: ");
      gateway.process.awaitReady();
      return (System.nanoTime() - start) / 1e9;
    }
  }

  static void state(Run run) throws IOException {
    int clients = run.size(100_000);
    String many = Run.count(clients) + " clients, `--state-dir`";
    try (Subject gateway = new Subject(run)) {
      Path directory = gateway.process.file("state");
      LlqRows.warmUp(run, gateway.flags("--state-dir", directory.toString()).start());
      Changes startingIfDown =
          (question, version) -> {
            long startNanos = gateway.origin.set(question, version);
            if (!gateway.process.isAlive()) {
              gateway.named("restarted").launch();
            }
            return startNanos;
          };
      try (Crowd crowd =
          gateway.llqClients(Workload.fresh(Subject.ZONE, 1), clients, startingIfDown)) {
        crowd.growTo(1, WRITTEN);
        run.record("CPU per setup, " + many, crowd.growTo(clients, WRITTEN), "µs");
        Crowd.Cost cost = crowd.change(5);
        run.record("CPU per event, " + many, cost.cpuMicros(), "µs");
        run.record("Upstream event to the last of " + many, cost.medianMillis(), "ms");
        assertThat(gateway.process.terminate()).as("the exit status").isZero();
        run.record("Disk per LLQ", (double) size(directory) / clients, "bytes");

        Load.Delivery resumed = crowd.load.change(0, new Histogram(1));
        assertThat(resumed.arrived()).as("clients that were served again").isEqualTo(clients);
        assertThat(crowd.load.wrongRecords()).as("wrong records").isZero();
        run.record(
            "Restart until " + Run.count(clients) + " LLQs have the change that they missed",
            resumed.lastNanos() / 1e9,
            "s",
            Target.atMost(5));
      }
    }
  }

  private static long size(Path directory) throws IOException {
    try (Stream<Path> files = Files.list(directory)) {
      return files.mapToLong(file -> file.toFile().length()).sum();
    }
  }
}
