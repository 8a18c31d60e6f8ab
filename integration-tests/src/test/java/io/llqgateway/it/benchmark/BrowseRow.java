package io.llqgateway.it.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.client.LiveDns;
import io.llqgateway.client.ServiceUpdate;
import io.llqgateway.internal.cli.bench.DynamicUpdates;
import io.llqgateway.internal.cli.bench.Workload;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Bind;
import io.llqgateway.it.peers.Certificate;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/** The library browses a service type through the gateway, and one instance changes at BIND. */
final class BrowseRow {
  private static final int INSTANCES = 1000;
  private static final int TTL = 3600;
  private static final int WARM_UP_CHANGES = 400;
  private static final int CHANGES = 30;
  private static final int CHECKS_PER_SECOND = 2;
  private static final DnsName TYPE = Subject.ZONE.prepend("_ipp._tcp");

  private final Run run;
  private final Scaling scaling;
  private final int instances;
  private final String size;
  private final BlockingQueue<ServiceUpdate> reports = new LinkedBlockingQueue<>();

  // The first instance's state at BIND.
  private int version = Workload.FIRST_VERSION;
  private boolean listed = true;

  /** Makes one change, and returns when it was sent. */
  private interface Change {
    long make() throws IOException;
  }

  private BrowseRow(Run run, Scaling scaling, int instances) {
    this.run = run;
    this.scaling = scaling;
    this.instances = instances;
    size = Run.count(instances) + " instances";
  }

  static void measure(Run run) throws IOException, InterruptedException {
    Scaling scaling = new Scaling(run);
    new BrowseRow(run, scaling, run.size(INSTANCES / 10)).measure();
    new BrowseRow(run, scaling, run.size(INSTANCES)).measure();
  }

  private void measure() throws IOException, InterruptedException {
    try (Bind bind = new Bind();
        Subject gateway = new Subject(run).named("" + instances);
        DynamicUpdates updates = new DynamicUpdates(bind.address(), Subject.ZONE)) {
      Certificate certificate = Certificate.make(gateway.process.file("gateway"));
      bind.zone(
              "bench.test",
              IntStream.range(0, instances).mapToObj(BrowseRow::zoneLines).toArray(String[]::new))
          .alsoNotify(gateway.process.port())
          .start();
      gateway
          .upstream("dns://" + bind.hostPort())
          .flags(
              "--tls-cert",
              certificate.chain().toString(),
              "--tls-key",
              certificate.key().toString())
          .start();
      String url = "push://127.0.0.1:" + gateway.process.tlsPort() + "?ca=" + certificate.chain();
      // An audit of every question would otherwise fall into some measurements and not into others.
      try (LiveDns client = LiveDns.server(url).checkInterval(Duration.ofHours(1)).open()) {
        long startNanos = System.nanoTime();
        client.browse(TYPE.toString(), reports::add);
        ServiceUpdate first = nextReport();
        scaling.recordTotal(
            "Until the first report", size, (System.nanoTime() - startNanos) / 1e9, "s");
        assertThat(held(first)).isEqualTo(expected());
        awaitQuiet(bind);
        measure("A new TXT record", () -> replaceText(updates), gateway, updates);
        measure("An instance goes or comes", () -> toggleListing(updates), gateway, updates);
      }
    }
  }

  /** The client's first audits make the gateway search for each name's zone, at a limited rate. */
  private static void awaitQuiet(Bind bind) {
    Await.until(
        "BIND gets only checks of the serial",
        () -> {
          int before = bind.queries().size();
          Await.elapse(Duration.ofSeconds(1));
          return bind.queries().size() - before <= CHECKS_PER_SECOND;
        });
  }

  private void measure(String label, Change change, Subject gateway, DynamicUpdates updates)
      throws IOException, InterruptedException {
    warmUp(change, updates);
    int count = run.size(CHANGES);
    List<Double> millis = new ArrayList<>();
    long gatewayNanos = Scaling.cpuNanosWithoutCompiler(gateway.process.pid());
    long clientNanos = clientCpuNanos();
    for (int i = 0; i < count; i++) {
      long startNanos = change.make();
      ServiceUpdate report = nextReport();
      millis.add((System.nanoTime() - startNanos) / 1e6);
      assertThat(report.added().size() + report.updated().size() + report.removed().size())
          .as("instances that changed")
          .isOne();
      assertThat(held(report)).isEqualTo(expected());
    }
    gatewayNanos = Scaling.cpuNanosWithoutCompiler(gateway.process.pid()) - gatewayNanos;
    clientNanos = clientCpuNanos() - clientNanos;
    scaling.record(label + ": update to the listener", size, Results.median(millis), "ms");
    scaling.record(label + ": the gateway's CPU", size, gatewayNanos / 1e3 / count, "µs");
    scaling.record(label + ": the client's CPU", size, clientNanos / 1e3 / count, "µs");
  }

  /** The client merges these changes. They end in a state that it cannot have had before. */
  private void warmUp(Change change, DynamicUpdates updates)
      throws IOException, InterruptedException {
    for (int i = 0; i < run.size(WARM_UP_CHANGES); i++) {
      change.make();
      Await.elapse(Duration.ofMillis(2));
    }
    if (!listed) {
      toggleListing(updates);
    }
    replaceText(updates);
    Set<String> held;
    do {
      held = held(nextReport());
    } while (!held.equals(expected()));
  }

  private long replaceText(DynamicUpdates updates) throws IOException {
    return updates.set(Question.of(instance(0), Type.TXT), ++version);
  }

  private long toggleListing(DynamicUpdates updates) throws IOException {
    listed = !listed;
    // Class NONE deletes one record (RFC 2136 §2.5.4).
    return updates.send(
        List.of(
            new DnsRecord(
                TYPE,
                Type.PTR,
                listed ? DClass.IN : DClass.NONE,
                listed ? TTL : 0,
                instance(0).wire())));
  }

  private ServiceUpdate nextReport() throws InterruptedException {
    ServiceUpdate report = reports.poll(60, TimeUnit.SECONDS);
    assertThat(report).as("a report").isNotNull();
    assertThat(report.outage()).isEmpty();
    assertThat(report.unresolved()).isEmpty();
    return report;
  }

  private static Set<String> held(ServiceUpdate report) {
    return report.services().stream()
        .map(
            service ->
                service.instance()
                    + " "
                    + service.host()
                    + " "
                    + Integer.parseInt(String.join("", service.txt().keys())))
        .collect(Collectors.toSet());
  }

  private Set<String> expected() {
    return IntStream.range(listed ? 0 : 1, instances)
        .mapToObj(
            i -> "printer" + i + " " + host(i) + " " + (i == 0 ? version : Workload.FIRST_VERSION))
        .collect(Collectors.toSet());
  }

  /** Of the library's threads: its loop, and those that call listeners. */
  private static long clientCpuNanos() {
    return Thread.getAllStackTraces().keySet().stream()
        .filter(thread -> thread.getName().matches("llq-(client|listener).*"))
        .mapToLong(thread -> ManagementFactory.getThreadMXBean().getThreadCpuTime(thread.getId()))
        .sum();
  }

  private static DnsName instance(int index) {
    return TYPE.prepend("printer" + index);
  }

  private static DnsName host(int index) {
    return Subject.ZONE.prepend("host" + index);
  }

  private static String zoneLines(int index) {
    return String.join(
        "\n",
        TYPE + " PTR " + instance(index),
        instance(index) + " SRV 0 0 631 " + host(index),
        Workload.record(Question.of(instance(index), Type.TXT), Workload.FIRST_VERSION).toString(),
        host(index) + " A 192.0.2." + (1 + index % 254));
  }
}
