package io.llqgateway.it.benchmark;

import io.llqgateway.it.peers.Bind;
import io.llqgateway.it.peers.GatewayProcess;
import java.io.IOException;
import java.nio.file.Path;

/** Queries for ever new names, through the gateway and two other caches, to a wildcard at BIND. */
final class MissRow {
  static final String WILDCARD = "* TXT \"the same for every name\"";

  private static final double SECONDS = 3;
  private static final double WARM_UP_SECONDS = 20;

  /** More than BIND answers on a core that it shares with dnsperf. */
  static final int NAMES_PER_SECOND = 150_000;

  private final Run run;
  private final GatewayProcess process;
  private int passes;

  private MissRow(Run run, GatewayProcess process) {
    this.run = run;
    this.process = process;
  }

  static void measure(Run run) throws IOException {
    try (Bind bind = new Bind().withoutQueryLog();
        Subject gateway = new Subject(run)) {
      bind.zone("bench.test", WILDCARD).start();
      new MissRow(run, gateway.process)
          .compare(gateway.upstream("dns://" + bind.hostPort()), bind.port());
    }
  }

  private void compare(Subject gateway, int bindPort) throws IOException {
    Dnsperf.Rate dnsdist = load(CachePeer.dnsdist(run, bindPort));
    Dnsperf.Rate unbound = load(CachePeer.unbound(run, bindPort));
    Path first = newNames(SECONDS);
    gateway.start();
    Dnsperf dnsperf = new Dnsperf(process.port(), process.pid(), "udp");
    Dnsperf.Rate cold = dnsperf.once(first, SECONDS / run.suite().shrink);
    load(dnsperf, WARM_UP_SECONDS);
    Dnsperf.Rate warm = load(dnsperf, SECONDS);
    run.record(
        "Uncached queries, llq-gateway",
        warm.perSecond(),
        "a second",
        Goal.atLeast(1.25 * unbound.perSecond(), "1.25 × Unbound"));
    run.record("Uncached queries, dnsdist", dnsdist.perSecond(), "a second");
    run.record("Uncached queries, Unbound", unbound.perSecond(), "a second");
    run.record(
        "Uncached queries in the first 3 s, llq-gateway",
        cold.perSecond(),
        "a second",
        Goal.atLeast(Math.min(15_000, 0.4 * unbound.perSecond()), "15,000, or 0.4 × Unbound"));
    run.record("CPU per uncached query, llq-gateway", warm.cpuMicros(), "µs");
    run.record("CPU per uncached query, dnsdist", dnsdist.cpuMicros(), "µs");
    run.record("CPU per uncached query, Unbound", unbound.cpuMicros(), "µs");
    run.record("CPU per uncached query in the first 3 s, llq-gateway", cold.cpuMicros(), "µs");
    run.record("Live heap after the uncached queries", gateway.heapBytes() / 1e6, "MB");
  }

  private Dnsperf.Rate load(CachePeer peer) throws IOException {
    try (peer) {
      Dnsperf dnsperf = new Dnsperf(peer.port, peer.pid(), "udp");
      load(dnsperf, 1);
      return load(dnsperf, SECONDS);
    }
  }

  private Dnsperf.Rate load(Dnsperf dnsperf, double seconds) throws IOException {
    return dnsperf.once(newNames(seconds), seconds / run.suite().shrink);
  }

  private Path newNames(double seconds) {
    return process.write(
        "queries",
        Dnsperf.queries("p" + passes++ + "-", run.size((int) (seconds * NAMES_PER_SECOND))));
  }
}
