package io.llqgateway.it.benchmark;

import io.llqgateway.internal.cli.bench.DynamicUpdates;
import io.llqgateway.internal.cli.bench.LoadGenerator;
import io.llqgateway.internal.cli.bench.Workload;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.source.HostPort;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.kinds.SourceKinds;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.List;
import java.util.regex.Pattern;

/** Many LLQs on one question. */
final class LlqRows {
  private static final String LINE = "llq-gateway, LLQ";
  private static final List<Integer> SIZES = List.of(100, 1000, 10_000, 100_000);

  private static final List<Integer> WARM_UP_ROUNDS =
      List.of(1000, 1000, 1000, 1000, 30_000, 20_000, 20_000, 10_000);

  private LlqRows() {}

  /** Gets the code for setups and events compiled, and leaves no LLQ behind. */
  static void warmUp(Run run, Subject gateway) throws IOException {
    // The compiler discards code when it meets a branch that it has not seen. So the short rounds
    // show it new questions and cancels early.
    for (int clients : WARM_UP_ROUNDS) {
      try (MeasuredLoad crowd = gateway.llqClients(run.size(clients))) {
        crowd.growTo(1);
        crowd.growTo(run.size(clients));
        crowd.change(4);
        crowd.load.cancelAll();
        crowd.awaitIdleServer();
      }
    }
  }

  private static int changesFor(int clients) {
    return Math.max(6, Math.min(25, 300_000 / clients));
  }

  static void events(Run run) throws IOException {
    try (Subject gateway = new Subject(run)) {
      warmUp(run, gateway.start());
      try (MeasuredLoad crowd = gateway.llqClients(run.size(100_000))) {
        for (int size : SIZES) {
          int clients = run.size(size);
          String many = Run.count(clients) + " clients";
          crowd.growTo(clients);
          crowd.change(2);
          MeasuredLoad.Cost cost = crowd.change(changesFor(size));
          run.plot(LINE, clients, cost.medianMillis());
          if (size >= 10_000) {
            run.record(
                "CPU per event sent and acknowledged, " + many,
                cost.cpuMicros(),
                "µs",
                run.floor().times(1.6));
          }
          if (size == 10_000) {
            Goal target =
                Goal.atMost(2 * clients * run.floor().micros() / 1e3, "2 × clients × floor");
            run.record("Upstream event to the last of " + many, cost.medianMillis(), "ms", target);
          } else if (size > 10_000) {
            run.record("Upstream event to the last of " + many, cost.medianMillis(), "ms");
            run.record("Needless resends, " + many, crowd.resentPercent(), "%", Goal.atMost(0.1));
            double kept = gateway.process.metric("llq_gateway_subscriptions");
            run.record(
                "Clients dropped, of " + Run.count(clients), clients - kept, "", Goal.atMost(0));
          }
        }
      }
    }
  }

  static void million(Run run) throws IOException {
    int most = run.size(1_000_000);
    try (Subject gateway = new Subject(run)) {
      Path collections = gateway.process.file("gc.log");
      gateway
          .jvm(Subject.COUNTED_MEMORY)
          .jvm(List.of("-Xmx256m", "-Xlog:gc:file=" + collections))
          .start();
      long emptyBytes = gateway.heapAndDirectBytes();
      warmUp(run, gateway);
      try (MeasuredLoad crowd = gateway.llqClients(most)) {
        crowd.growTo(1);
        for (int size : List.of(10_000, 100_000, 1_000_000)) {
          int clients = run.size(size);
          run.record(
              "CPU per setup, up to " + Run.count(clients) + " LLQs",
              crowd.growTo(clients),
              "µs",
              run.floor().times(4));
        }
        MeasuredLoad.Cost cost = crowd.change(2);
        String many = Run.count(most) + " clients, `-Xmx256m`";
        run.plot(LINE, most, cost.medianMillis());
        run.record("CPU per event, " + many, cost.cpuMicros(), "µs");
        run.record("Upstream event to the last of " + many, cost.medianMillis(), "ms");
        run.record("Needless resends, " + many, crowd.resentPercent(), "%");
        run.record(
            "The collector's longest pause, up to " + Run.count(most) + " LLQs",
            longestPauseMillis(collections),
            "ms");
        Files.copy(
            collections,
            run.suite().out.resolve(run.name() + "-gc.log"),
            StandardCopyOption.REPLACE_EXISTING);
        double bytes = (double) (gateway.heapAndDirectBytes() - emptyBytes) / most;
        run.record("Memory per LLQ, heap and direct", bytes, "bytes", Goal.atMost(128));
      }
    }
  }

  /** Leaves out the collections that the benchmark asks for. */
  private static double longestPauseMillis(Path log) throws IOException {
    return Pattern.compile("Pause (?!.*Heap Inspection).* ([0-9.]+)ms")
        .matcher(Files.readString(log))
        .results()
        .mapToDouble(pause -> Double.parseDouble(pause.group(1)))
        .max()
        .orElseThrow();
  }

  static void transports(Run run) throws IOException {
    int clients = run.size(50_000);
    for (String transport : List.of("epoll", "nio")) {
      try (Subject gateway = new Subject(run)) {
        warmUp(run, gateway.named(transport).flags("--transport", transport).start());
        try (MeasuredLoad crowd = gateway.llqClients(clients)) {
          crowd.growTo(1);
          String label = Run.count(clients) + " clients, " + transport;
          run.record("CPU per setup, " + label, crowd.growTo(clients), "µs");
          run.record(
              "CPU per event, " + label, crowd.change(changesFor(clients)).cpuMicros(), "µs");
        }
      }
    }
  }

  static void peer(Run run) throws IOException {
    Suite.Peer peer = run.suite().peer;
    DnsName zone = DnsName.parse(peer.zone);
    Workload workload = Workload.fresh(zone, 1);
    ServerUrl url = SourceKinds.parseUrl("llq://" + peer.address);
    try (DynamicUpdates updates =
            new DynamicUpdates(LoadGenerator.resolve(HostPort.parse(peer.update, 53)), zone);
        MeasuredLoad crowd =
            new MeasuredLoad(
                new LoadGenerator(url, workload, run.size(50_000), updates, Duration.ofSeconds(30)),
                () -> peer.pid)) {
      updates.set(workload.question(0), Workload.FIRST_VERSION);
      for (int size : List.of(100, 1000, 10_000, 50_000)) {
        int clients = run.size(size);
        String many = Run.count(clients) + " clients, " + peer.name;
        double setupMicros = crowd.growTo(clients);
        MeasuredLoad.Cost cost = crowd.change(3);
        run.plot(peer.name + ", from the update", clients, cost.medianMillis());
        if (size >= 10_000) {
          run.record("CPU per setup, up to " + many, setupMicros, "µs");
          run.record("CPU per event, " + many, cost.cpuMicros(), "µs");
          run.record("Update to the last of " + many, cost.medianMillis(), "ms");
        }
      }
      crowd.load.cancelAll();
      updates.set(workload.question(0), Workload.NO_VERSION);
    }
  }
}
