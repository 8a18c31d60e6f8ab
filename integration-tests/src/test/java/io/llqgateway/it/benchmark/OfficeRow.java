package io.llqgateway.it.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.cli.bench.ChangeDriver;
import io.llqgateway.internal.cli.bench.DynamicUpdates;
import io.llqgateway.internal.cli.bench.LoadGenerator;
import io.llqgateway.internal.cli.bench.ProcessCpu;
import io.llqgateway.internal.cli.bench.Workload;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.it.peers.Bind;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.stream.IntStream;
import org.HdrHistogram.Histogram;

/** A site's day: many Push sessions with some subscriptions each, and steady changes at BIND. */
final class OfficeRow {
  private static final int SESSIONS = 5000;
  private static final int PER_SESSION = 20;
  private static final int SESSIONS_PER_QUESTION = 5;
  private static final Duration GAP = Duration.ofMillis(10);
  private static final Duration WARM_UP_GAP = Duration.ofMillis(3);
  private static final int WARM_UP_CHANGES = 1500;
  private static final int CHANGES = 1000;
  private static final int CHANGES_WHILE_DOWN = 100;

  private final Run run;
  private final Scaling scaling;
  private final int subscriptions;
  private final Workload workload;
  private final String size;
  private int changed;

  private OfficeRow(Run run, Scaling scaling, int sessions) {
    this.run = run;
    this.scaling = scaling;
    subscriptions = sessions * PER_SESSION;
    workload =
        Workload.fresh(Subject.ZONE, subscriptions / SESSIONS_PER_QUESTION)
            .inSessionsOf(PER_SESSION);
    size = Run.count(sessions) + " sessions";
  }

  static void measure(Run run) throws IOException {
    Scaling scaling = new Scaling(run);
    new OfficeRow(run, scaling, run.size(SESSIONS / 10)).measure();
    new OfficeRow(run, scaling, run.size(SESSIONS)).measure();
  }

  private void measure() throws IOException {
    try (Bind bind = new Bind();
        Subject gateway = new Subject(run).named("" + subscriptions);
        QueuedUpdates updates =
            new QueuedUpdates(new DynamicUpdates(bind.address(), Subject.ZONE))) {
      bind.zone("bench.test", QuestionRows.firstRecords(workload))
          .alsoNotify(gateway.process.port())
          .start();
      gateway.upstream("dns://" + bind.hostPort()).start();
      try (MeasuredLoad crowd = gateway.pushClients(workload, subscriptions, updates)) {
        int queries = bind.queries().size();
        scaling.record(
            "CPU per subscription, with its share of a handshake",
            size,
            crowd.growTo(subscriptions),
            "µs");
        scaling.record(
            "Upstream queries to open a question",
            size,
            (double) (bind.queries().size() - queries) / workload.questions(),
            "");
        crowd.load.changeSteadily(nextQuestions(WARM_UP_CHANGES), WARM_UP_GAP, new Histogram(1));
        changeSteadily(crowd.load, gateway, bind);
        restart(crowd.load, gateway, updates);
        assertThat(crowd.load.wrongRecords()).as("wrong records").isZero();
      }
    }
  }

  private void changeSteadily(LoadGenerator load, Subject gateway, Bind bind) throws IOException {
    long pid = gateway.process.pid();
    int[] questions = nextQuestions(CHANGES);
    Histogram delays = new Histogram(3);
    int queries = bind.queries().size();
    long ownNanos = Scaling.cpuNanosWithoutCompiler(pid);
    long allNanos = ProcessCpu.nanos(pid);
    long startNanos = System.nanoTime();
    load.changeSteadily(questions, GAP, delays);
    double share = (double) (ProcessCpu.nanos(pid) - allNanos) / (System.nanoTime() - startNanos);
    ownNanos = Scaling.cpuNanosWithoutCompiler(pid) - ownNanos;
    load.awaitAllRight();

    scaling.record("Update to a client, median", size, delays.getValueAtPercentile(50) / 1e6, "ms");
    run.record(
        "Update to a client, 99th percentile, " + size,
        delays.getValueAtPercentile(99) / 1e6,
        "ms");
    run.record("CPU at 100 changes a second, " + size, 100 * share, "%");
    scaling.record(
        "CPU per change, without the compiler", size, ownNanos / 1e3 / questions.length, "µs");
    scaling.record(
        "Upstream queries per change",
        size,
        (double) (bind.queries().size() - queries) / questions.length,
        "");
    scaling.recordTotal(
        "Resident memory",
        size,
        Machine.bytes(Path.of("/proc/" + pid + "/status"), "VmRSS") / 1e6,
        "MB");
  }

  private void restart(LoadGenerator load, Subject gateway, QueuedUpdates updates)
      throws IOException {
    load.dropClients();
    gateway.process.terminate();
    for (int question : nextQuestions(CHANGES_WHILE_DOWN)) {
      load.startChange(question);
    }
    updates.awaitAll();
    long startNanos = System.nanoTime();
    gateway.named(subscriptions + "-restarted").start();
    load.growTo(subscriptions);
    load.awaitAllRight();
    scaling.recordTotal(
        "Restart until every subscription is right",
        size,
        (System.nanoTime() - startNanos) / 1e9,
        "s");
  }

  private int[] nextQuestions(int fullCount) {
    int first = changed;
    changed += run.size(fullCount);
    return IntStream.range(first, changed)
        .map(i -> MeasuredLoad.scattered(i, workload.questions()))
        .toArray();
  }

  /** Sends updates in order from another thread, so that the clients read while BIND writes. */
  private static final class QueuedUpdates implements ChangeDriver {
    private final ExecutorService sender = Executors.newSingleThreadExecutor();
    private final DynamicUpdates updates;
    private CompletableFuture<Void> all = CompletableFuture.completedFuture(null);

    QueuedUpdates(DynamicUpdates updates) {
      this.updates = updates;
    }

    @Override
    public long set(Question question, int version) {
      long startNanos = System.nanoTime();
      if (all.isCompletedExceptionally()) {
        awaitAll();
      }
      all =
          all.thenRunAsync(
              () -> {
                try {
                  updates.set(question, version);
                } catch (IOException e) {
                  throw new UncheckedIOException(e);
                }
              },
              sender);
      return startNanos;
    }

    /** Throws if an update has failed. */
    void awaitAll() {
      all.join();
    }

    @Override
    public void close() {
      sender.shutdownNow();
      updates.close();
    }
  }
}
