package io.llqgateway.it.benchmark;

import io.llqgateway.it.peers.Bind;
import io.llqgateway.it.peers.Scratch;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;

/**
 * The whole resident memory with default settings on two cores, idle and after queries for ever new
 * names.
 */
final class ResidentRow {
  private static final Duration IDLE = Duration.ofSeconds(5);
  private static final int MISS_SECONDS = 10;

  private final Run run;
  private final Path names;

  private ResidentRow(Run run, Path names) {
    this.run = run;
    this.names = names;
  }

  static void measure(Run run) throws IOException, InterruptedException {
    Run twoCores = run.on(run.machine().withServerOnAllCpus());
    try (Bind bind = new Bind().withoutQueryLog();
        Scratch files = new Scratch()) {
      bind.zone("bench.test", MissRow.WILDCARD).start();
      String queries = Dnsperf.queries("n", run.size(MISS_SECONDS * MissRow.NAMES_PER_SECOND));
      ResidentRow row = new ResidentRow(twoCores, files.write("queries", queries));
      row.gateway("llq-gateway", bind);
      row.gateway("with `--state-dir`", bind, "--state-dir", files.resolve("state").toString());
      try (CachePeer dnsdist = CachePeer.dnsdist(twoCores, bind.port())) {
        run.record("Resident memory, idle, dnsdist", row.idleMegabytes(dnsdist.pid()), "MB");
        run.record(
            "Resident memory after 10 s of misses, dnsdist",
            row.busyMegabytes(dnsdist.port, dnsdist.pid()),
            "MB");
      }
    }
  }

  private void gateway(String label, Bind bind, String... flags)
      throws IOException, InterruptedException {
    try (Subject gateway = new Subject(run)) {
      gateway
          .named(flags.length == 0 ? "plain" : "state")
          .upstream("dns://" + bind.hostPort())
          .flags(flags)
          .start();
      gateway.process.awaitLog("ready: ");
      long pid = gateway.process.pid();
      run.record("Resident memory, idle, " + label, idleMegabytes(pid), "MB", Goal.atMost(100));
      run.record(
          "Resident memory after 10 s of misses, " + label,
          busyMegabytes(gateway.process.port(), pid),
          "MB",
          Goal.atMost(170));
    }
  }

  private double idleMegabytes(long pid) throws IOException, InterruptedException {
    Thread.sleep(IDLE.toMillis() / run.suite().shrink);
    return megabytes(pid);
  }

  private double busyMegabytes(int port, long pid) throws IOException {
    new Dnsperf(port, pid, "udp").once(names, (double) MISS_SECONDS / run.suite().shrink);
    return megabytes(pid);
  }

  private static double megabytes(long pid) throws IOException {
    return Machine.bytes(Path.of("/proc/" + pid + "/status"), "VmRSS") / 1e6;
  }
}
