package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.server.MemoryStore;
import io.llqgateway.internal.server.ScriptedUpstreams;
import io.llqgateway.internal.server.VirtualGateway;
import io.llqgateway.internal.settings.Option;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.VirtualRig;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.xbill.DNS.Type;

/** A gateway in front of scripted upstreams, for tests that play its clients by hand. */
abstract class LlqServerRig extends VirtualRig {
  static final Question PRINTERS = Question.of("_ipp._tcp.example.test", Type.PTR);
  static final Question SCANNERS = Question.of("_scanner._tcp.example.test", Type.PTR);

  final VirtualHost clients = net.host("10.0.0.2");
  Settings settings = Settings.defaults().with(Options.THREADS, "2");
  MemoryStore store;
  VirtualGateway gateway;
  ScriptedUpstreams upstream;
  private int nextPort = 40_000;

  static DnsRecord printer(String instance) {
    return Records.ptr("_ipp._tcp.example.test", instance + "._ipp._tcp.example.test");
  }

  static List<DnsRecord> printers(int count) {
    return IntStream.range(0, count).mapToObj(i -> printer("Printer in room " + i)).toList();
  }

  /** Starts the gateway, with upstream holding printer A. */
  @BeforeEach
  void start() {
    boot();
    publish(printer("A"));
  }

  void boot() {
    gateway =
        new VirtualGateway(
            time,
            net,
            "10.0.0.1",
            settings,
            store,
            (network, policy) -> upstream = new ScriptedUpstreams(network.loop()));
  }

  void set(Option<?> option, String... texts) {
    settings = settings.with(option, texts);
    gateway.reload(settings);
  }

  void publish(DnsRecord... records) {
    publish(List.of(records));
  }

  void publish(List<DnsRecord> records) {
    upstream.set(PRINTERS, records);
    time.settle();
  }

  ScriptedLlqClient client() {
    return clientOn(clients);
  }

  ScriptedLlqClient clientOn(VirtualHost host) {
    return ScriptedLlqClient.udp(time, host, nextPort++, gateway.address());
  }

  ScriptedLlqClient subscriber() {
    ScriptedLlqClient client = client();
    client.subscribe(PRINTERS);
    return client;
  }

  double llqs() {
    return gateway.value("subscriptions", "protocol", "llq");
  }
}
