package io.llqgateway.internal.source.mdns;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.source.GatewayIdentity;
import io.llqgateway.internal.source.Link;
import io.llqgateway.internal.source.LinkCounts;
import io.llqgateway.internal.source.LinkSource;
import io.llqgateway.internal.source.LinkUrl;
import io.llqgateway.internal.source.LinkZone;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.testkit.MdnsResponderModel;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualLink;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.VirtualRig;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.xbill.DNS.Type;

/** One link, served as {@code office.example}, with devices to add. */
class MdnsRig extends VirtualRig {
  static final String ZONE = "office.example";
  static final String BROWSE = "_ipp._tcp." + ZONE;
  static final String LOBBY = "Lobby." + BROWSE + ".";
  static final IpEndpoint NEIGHBOUR = VirtualNet.endpoint("192.0.2.99", MdnsResponderModel.PORT);

  final VirtualLink wire = net.link("eth0");
  final LinkCounts counts = new LinkCounts();
  final Link link = MdnsSource.KIND.links().open(net.host("192.0.2.1"), "eth0", counts, () -> {});
  final DnsRecord[] lobby = MdnsResponderModel.printer("Lobby", "prn", "192.0.2.10");
  GatewayIdentity identity = new GatewayIdentity(DnsName.parse("gateway.example"), 53, 853);
  LinkSource source = serve(ZONE, ZONE, Map.of());
  private int devices;

  /** The outcome of an ordinary query. */
  static final class Outcome {
    DnsMessage reply;
    String failure;
    Duration took;

    List<String> answers() {
      return texts(reply.answers());
    }
  }

  MdnsRig() {
    time.settle();
  }

  LinkSource serve(String apex, String services, Map<String, String> parameters) {
    LinkZone zone =
        new LinkZone(
            DnsName.parse(apex),
            DnsName.parse(services),
            MdnsSource.KIND,
            LinkUrl.parse("eth0", parameters));
    return link.serve(zone, () -> identity, () -> Duration.ofSeconds(30), SourceObserver.NONE);
  }

  void configure(String key, String value) {
    source = serve(ZONE, ZONE, Map.of(key, value));
  }

  MdnsResponderModel device(DnsRecord... records) {
    return new MdnsResponderModel(time, wire, "192.0.2." + (10 + devices++)).holding(records);
  }

  /** Sends one response by IPv4, from a device that answers nothing. */
  void inject(DnsRecord... records) {
    inject(NEIGHBOUR, MdnsResponderModel.response(records));
  }

  void inject(IpEndpoint from, byte[] message) {
    wire.multicast(from, message);
    time.settle();
  }

  RecordingListener watch(String name, int type) {
    return RecordingListener.open(source, Question.of(name, type));
  }

  /** A browse that has had its first answers. */
  RecordingListener browse() {
    RecordingListener listener = watch(BROWSE, Type.PTR);
    seconds(1);
    return listener;
  }

  Outcome start(Question question) {
    Outcome outcome = new Outcome();
    Duration start = time.elapsed();
    source.answer(
        question,
        Callbacks.of(
            reply -> {
              outcome.reply = reply;
              outcome.took = time.elapsed().minus(start);
            },
            reason -> {
              outcome.failure = reason;
              outcome.took = time.elapsed().minus(start);
            }));
    return outcome;
  }

  /** Asks, and lets time pass until the query has ended. */
  Outcome ask(String name, int type) {
    Outcome outcome = start(Question.of(name, type));
    for (time.settle(); outcome.took == null; time.advanceMillis(10)) {
      assertThat(time.elapsed()).isLessThan(Duration.ofDays(1));
    }
    return outcome;
  }

  /** The IPv4 queries that hold the question. */
  List<VirtualLink.Sent> queries(String name, int type) {
    return wire.sent().stream()
        .filter(sent -> sent.ipv4() && sent.message().questions().contains(Question.of(name, type)))
        .toList();
  }

  List<Long> queryMillis(String name, int type) {
    return queries(name, type).stream().map(sent -> sent.at().toMillis()).toList();
  }

  void advanceTo(long millis) {
    time.advance(Duration.ofMillis(millis).minus(time.elapsed()));
  }

  static List<String> texts(List<DnsRecord> records) {
    return records.stream().map(DnsRecord::rdataText).toList();
  }

  static List<String> texts(RecordingListener listener) {
    return texts(listener.records());
  }

  static DnsRecord address(String host, String address) {
    return Records.of(host + ".local", address.contains(":") ? Type.AAAA : Type.A, address);
  }
}
