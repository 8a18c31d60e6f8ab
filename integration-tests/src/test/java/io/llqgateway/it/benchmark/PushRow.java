package io.llqgateway.it.benchmark;

import java.io.IOException;
import java.time.Duration;
import java.util.List;

/** Many TLS sessions that subscribe to one question. */
final class PushRow {
  private static final String LINE = "llq-gateway, Push";

  /** With the whole heap resident from the start, the process can grow only outside it. */
  private static final List<String> FIXED_HEAP =
      List.of("-Xms256m", "-Xmx256m", "-XX:+AlwaysPreTouch");

  private PushRow() {}

  static void measure(Run run) throws IOException {
    int few = run.size(1000);
    int many = run.size(10_000);
    try (Subject gateway = new Subject(run)) {
      gateway.jvm(Subject.COUNTED_MEMORY).jvm(FIXED_HEAP).start();
      try (MeasuredLoad crowd = gateway.pushClients(many)) {
        crowd.growTo(run.size(100));
        crowd.change(run.size(500), 1, Duration.ZERO);
        run.plot(LINE, run.size(100), crowd.change(10).medianMillis());
        crowd.growTo(few);
        crowd.change(run.size(100), 1, Duration.ZERO);
        run.plot(LINE, few, crowd.change(10).medianMillis());
        long before = gateway.heapBytes() + gateway.residentBytes();

        double setupMicros = crowd.growTo(many);
        crowd.change(3);
        MeasuredLoad.Cost cost = crowd.change(10);
        long after = gateway.heapBytes() + gateway.residentBytes();
        String sessions = Run.count(many) + " sessions";
        run.plot(LINE, many, cost.medianMillis());
        run.record(
            "Memory per idle Push session, heap and native, " + sessions,
            (after - before) / 1e3 / (many - few),
            "kB",
            Goal.atMost(20));
        run.record("CPU per push, " + sessions, cost.cpuMicros(), "µs", run.floor().times(4));
        run.record("Upstream event to the last of " + sessions, cost.medianMillis(), "ms");
        run.record("CPU per TLS handshake and subscription", setupMicros, "µs");
      }
    }
  }
}
