package io.llqgateway.it.benchmark;

import io.llqgateway.it.peers.Bind;
import io.llqgateway.it.peers.GatewayProcess;
import java.io.IOException;
import java.nio.file.Path;

/** Cached answers to dnsperf, from the gateway and from two other caches of the same origin. */
final class QueryRow {
  private static final int NAMES = 1000;

  /** Until the compiler has finished, on a core that it shares with the serving loop. */
  private static final double WARM_UP_SECONDS = 10;

  private final Run run;
  private final Path queries;

  private QueryRow(Run run, Subject gateway) {
    this.run = run;
    queries = gateway.process.write("queries", Dnsperf.queries("q", NAMES));
  }

  static void measure(Run run) throws IOException {
    try (Subject gateway = new Subject(run)) {
      QueryRow row = new QueryRow(run, gateway);
      Dnsperf.Rate dnsdist = row.load(CachePeer.dnsdist(run, gateway.origin.port()));
      Dnsperf.Rate unbound = row.load(CachePeer.unbound(run, gateway.origin.port()));
      GatewayProcess process = gateway.start().process;
      Dnsperf.Rate ours =
          row.load(new Dnsperf(process.port(), process.pid(), "udp"), WARM_UP_SECONDS);
      Goal best =
          Goal.atLeast(Math.max(dnsdist.perSecond(), unbound.perSecond()), "the better peer");
      run.record("Cached queries, llq-gateway", ours.perSecond(), "a second", best);
      run.record("Cached queries, dnsdist", dnsdist.perSecond(), "a second");
      run.record("Cached queries, Unbound", unbound.perSecond(), "a second");
      row.recordCpu("", ours, dnsdist, 1.1);
      run.record("CPU per cached query, Unbound", unbound.cpuMicros(), "µs");
    }
  }

  /**
   * The same over TCP and TLS, beside dnsdist alone. It asks over TCP then, so BIND is the origin.
   */
  static void overStreams(Run run) throws IOException {
    try (Bind bind = new Bind().withoutQueryLog();
        Subject gateway = new Subject(run)) {
      bind.zone("bench.test", MissRow.WILDCARD).start();
      gateway.upstream("dns://" + bind.hostPort());
      QueryRow row = new QueryRow(run, gateway);
      Dnsperf.Rate tcp;
      Dnsperf.Rate tls;
      try (CachePeer dnsdist = CachePeer.dnsdistWithTls(run, bind.port())) {
        tcp = row.load(new Dnsperf(dnsdist.port, dnsdist.pid(), "tcp"), 0.5);
        tls = row.load(new Dnsperf(dnsdist.tlsPort, dnsdist.pid(), "dot"), 0.5);
      }
      GatewayProcess process = gateway.start().process;
      Dnsperf overTcp = new Dnsperf(process.port(), process.pid(), "tcp");
      row.recordCpu(" over TCP", row.load(overTcp, WARM_UP_SECONDS), tcp, 3.8);
      Dnsperf overTls = new Dnsperf(process.tlsPort(), process.pid(), "dot");
      row.recordCpu(" over TLS", row.load(overTls, WARM_UP_SECONDS), tls, 2);
    }
  }

  private void recordCpu(String transport, Dnsperf.Rate ours, Dnsperf.Rate dnsdist, double lead) {
    String measure = "CPU per cached query" + transport;
    Goal goal = Goal.atMost(dnsdist.cpuMicros() / lead, "dnsdist's ÷ " + lead);
    run.record(measure + ", llq-gateway", ours.cpuMicros(), "µs", goal);
    run.record(measure + ", dnsdist", dnsdist.cpuMicros(), "µs");
  }

  private Dnsperf.Rate load(CachePeer peer) throws IOException {
    try (peer) {
      return load(new Dnsperf(peer.port, peer.pid(), "udp"), 0.5);
    }
  }

  private Dnsperf.Rate load(Dnsperf dnsperf, double warmUpSeconds) throws IOException {
    dnsperf.once(queries, 10);
    dnsperf.repeat(queries, warmUpSeconds / run.suite().shrink);
    return dnsperf.repeat(queries, 3.0 / run.suite().shrink);
  }
}
