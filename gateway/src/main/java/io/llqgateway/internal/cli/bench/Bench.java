package io.llqgateway.internal.cli.bench;

import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.llq.LlqSource;
import java.io.IOException;
import java.io.PrintWriter;
import java.time.Duration;
import java.util.Locale;
import java.util.concurrent.TimeUnit;
import org.HdrHistogram.Histogram;
import org.jspecify.annotations.Nullable;

/**
 * One run of the {@code bench} command.
 *
 * @param pid the server's process, if its CPU time is wanted
 */
public record Bench(
    ServerUrl server,
    Workload workload,
    int clients,
    int warmUps,
    int changes,
    Duration interval,
    Duration timeout,
    @Nullable Long pid) {

  /** Stops at the first change that a client misses. */
  public BenchReport run(ChangeDriver source, PrintWriter progressOut) throws IOException {
    try (LoadGenerator load = new LoadGenerator(server, workload, clients, source, timeout)) {
      ProgressLines progress = new ProgressLines(progressOut);
      load.reportTo(progress);
      BenchReport report = new BenchReport(this);
      progress.now("setting up");
      long cpu = cpuNanos();
      long start = System.nanoTime();
      load.growTo(clients);
      report.setUp(System.nanoTime() - start, cpuNanos() - cpu);

      Histogram unmeasured = new Histogram(1);
      for (int i = 0; i < warmUps + changes && report.missed() == 0; i++) {
        boolean measured = i >= warmUps;
        progress.now(measured ? "change " + (i - warmUps + 1) + " of " + changes : "warming up");
        cpu = cpuNanos();
        LoadGenerator.Delivery delivery =
            load.change(i % workload.questions(), measured ? report.latencies() : unmeasured);
        load.idle(interval);
        report.delivered(delivery, measured, cpuNanos() - cpu);
      }
      if (LlqSource.KIND.equals(server.kind())) {
        load.idle(LoadGenerator.RESEND_WAIT);
      }
      report.ended(load);
      progress.now("cancelling");
      load.cancelAll();
      return report;
    }
  }

  private long cpuNanos() throws IOException {
    return pid == null ? 0 : ProcessCpu.nanos(pid);
  }

  /** At most a line a second. */
  private static final class ProgressLines implements LoadGenerator.Progress {
    private final PrintWriter out;
    private String step = "";
    private long printedNanos = System.nanoTime();

    ProgressLines(PrintWriter out) {
      this.out = out;
    }

    void now(String newStep) {
      step = newStep;
    }

    @Override
    public void at(long done, long total) {
      if (System.nanoTime() - printedNanos > TimeUnit.SECONDS.toNanos(1)) {
        printedNanos = System.nanoTime();
        out.printf(Locale.ROOT, "%s: %,d of %,d clients%n", step, done, total);
      }
    }
  }
}
