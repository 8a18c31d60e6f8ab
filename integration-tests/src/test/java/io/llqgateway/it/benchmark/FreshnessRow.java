package io.llqgateway.it.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.cli.bench.DynamicUpdates;
import io.llqgateway.internal.cli.bench.Workload;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.testkit.Zone;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Bind;
import io.llqgateway.it.peers.Ports;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.OptionalDouble;
import org.xbill.DNS.Type;

/** The time from an update at BIND until three caches in front of it answer with the new record. */
final class FreshnessRow {
  private static final int TTL = 3600;
  private static final int WARM_UP_CHANGES = 10;
  private static final int CHANGES = 40;
  private static final Duration QUERY_GAP = Duration.ofNanos(500_000);
  private static final Duration CHANGE_GAP = Duration.ofMillis(250);
  private static final Duration LONGEST_WAIT = Duration.ofSeconds(10);
  private static final Question QUESTION = Question.of("q0." + Subject.ZONE, Type.TXT);

  private final DynamicUpdates updates;
  private final DatagramSocket socket;
  private final Duration longestWait;
  private int version = Workload.FIRST_VERSION;

  private FreshnessRow(DynamicUpdates updates, DatagramSocket socket, Duration longestWait) {
    this.updates = updates;
    this.socket = socket;
    this.longestWait = longestWait;
  }

  static void measure(Run run) throws IOException {
    try (Bind bind = new Bind();
        Subject gateway = new Subject(run);
        DatagramSocket socket = new DatagramSocket(Ports.loopback(0));
        DynamicUpdates updates = new DynamicUpdates(bind.address(), Subject.ZONE)) {
      socket.setSoTimeout(5000);
      bind.zone(
              "bench.test",
              Workload.record(QUESTION, Workload.FIRST_VERSION).withTtl(TTL).toString())
          .alsoNotify(gateway.process.port())
          .start();
      gateway.upstream("dns://" + bind.hostPort()).flags("--poll-interval", "1h").start();
      new FreshnessRow(updates, socket, LONGEST_WAIT.dividedBy(run.suite().shrink))
          .compare(run, gateway.process.port(), bind.port());
    }
  }

  private void compare(Run run, int gatewayPort, int bindPort) throws IOException {
    List<Double> millis = new ArrayList<>();
    for (int i = -WARM_UP_CHANGES; i < run.size(CHANGES); i++) {
      double taken =
          timeChange(gatewayPort, LONGEST_WAIT)
              .orElseThrow(() -> new AssertionError("the gateway kept the old record"));
      if (i >= 0) {
        millis.add(taken);
      }
    }
    run.record(
        "BIND update to the first fresh answer, llq-gateway",
        Results.median(millis),
        "ms",
        Goal.atMost(50));
    run.record("The slowest of " + millis.size(), Collections.max(millis), "ms");
    try (CachePeer peer = CachePeer.dnsdist(run, bindPort)) {
      record(run, "dnsdist", peer);
    }
    try (CachePeer peer = CachePeer.unbound(run, bindPort)) {
      record(run, "Unbound", peer);
    }
  }

  private void record(Run run, String name, CachePeer peer) throws IOException {
    OptionalDouble millis = timeChange(peer.port, longestWait);
    if (millis.isPresent()) {
      run.record("The same, " + name, millis.getAsDouble(), "ms");
    } else {
      run.record("The same, " + name + ": not within", longestWait.toMillis() / 1e3, "s");
    }
  }

  /** Has the cache hold the record, changes it, and asks until the new one comes. */
  private OptionalDouble timeChange(int port, Duration limit) throws IOException {
    Await.elapse(CHANGE_GAP);
    ask(port);
    assertThat(ask(port))
        .as("the answer before the change")
        .containsExactly(Workload.record(QUESTION, version))
        .allMatch(record -> record.ttl() > TTL / 2);
    DnsRecord next = Workload.record(QUESTION, ++version).withTtl(TTL);
    long startNanos = updates.replace(QUESTION, List.of(next));
    while (System.nanoTime() - startNanos < limit.toNanos()) {
      if (ask(port).contains(next)) {
        return OptionalDouble.of((System.nanoTime() - startNanos) / 1e6);
      }
      Await.elapse(QUERY_GAP);
    }
    return OptionalDouble.empty();
  }

  private List<DnsRecord> ask(int port) throws IOException {
    byte[] query = DnsMessage.query(Header.RD, QUESTION).toBytes();
    socket.send(new DatagramPacket(query, query.length, Ports.loopback(port)));
    DatagramPacket reply = new DatagramPacket(new byte[Edns.SAFE_PAYLOAD], Edns.SAFE_PAYLOAD);
    socket.receive(reply);
    return Zone.parse(Arrays.copyOf(reply.getData(), reply.getLength())).answers();
  }
}
