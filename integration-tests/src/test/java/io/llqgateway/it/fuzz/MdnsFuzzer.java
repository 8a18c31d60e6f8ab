package io.llqgateway.it.fuzz;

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
import io.llqgateway.internal.source.mdns.MdnsSource;
import io.llqgateway.internal.testkit.MdnsResponderModel;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.VirtualLink;
import io.llqgateway.internal.testkit.VirtualNet;
import io.llqgateway.internal.testkit.VirtualRig;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/**
 * A link's packets, while watches and queries are open on it. Each step's action chooses the
 * family, the pause after the packet, and whether the link goes down and up.
 */
public final class MdnsFuzzer {
  private static final DnsName ZONE = DnsName.parse("office.example");
  private static final IpEndpoint DEVICE =
      VirtualNet.endpoint("192.0.2.10", MdnsResponderModel.PORT);
  private static final int[] PAUSES_MILLIS = {0, 30, 400, 1100, 5000, 12_000, 100_000, 130_000};
  private static final List<String> HIDDEN = List.of("link-local", "none", "private");
  private static final List<Question> QUESTIONS =
      List.of(
          Question.of("_ipp._tcp.office.example", Type.PTR),
          Question.of("_services._dns-sd._udp.office.example", Type.PTR),
          Question.of("Lobby._ipp._tcp.office.example", Type.SRV),
          Question.of("Lobby._ipp._tcp.office.example", Type.ANY),
          Question.of("prn.office.example", Type.AAAA),
          Question.of("prn.office.example", Type.NSEC));

  private MdnsFuzzer() {}

  public static void fuzzerTestOneInput(byte[] input) {
    VirtualRig rig = new VirtualRig();
    VirtualLink wire = rig.net.link("eth0");
    LinkCounts counts = new LinkCounts();
    Link link = MdnsSource.KIND.links().open(rig.net.host("192.0.2.1"), "eth0", counts, () -> {});
    LinkUrl url = LinkUrl.parse("eth0", Map.of("hide", HIDDEN.get(input.length % HIDDEN.size())));
    LinkSource source =
        link.serve(
            new LinkZone(ZONE, ZONE, MdnsSource.KIND, url),
            () -> new GatewayIdentity(null, 53, 0),
            () -> Duration.ofSeconds(30),
            SourceObserver.NONE);
    for (Question question : QUESTIONS) {
      RecordingListener listener = RecordingListener.open(source, question);
      listener.afterCallback = () -> listener.records().forEach(MdnsFuzzer::isFitForClients);
    }
    for (InputSteps.Step step : InputSteps.split(input)) {
      int action = step.action();
      wire.multicast((action & 8) == 0 ? DEVICE : VirtualLink.ipv6Of(DEVICE), step.bytes());
      source.answer(
          QUESTIONS.get((action >> 4) % QUESTIONS.size()),
          Callbacks.of(MdnsFuzzer::isFitForClients, reason -> {}));
      wire.setUp(action < 0xf0);
      rig.time.advanceMillis(PAUSES_MILLIS[action & 7]);
    }
    wire.setUp(true);
    rig.seconds(12);
    assertThat(wire.sent().size())
        .as("packets sent")
        .isLessThanOrEqualTo(20 * (int) (rig.time.elapsed().toSeconds() + 1));
    wire.sent().forEach(sent -> FuzzRig.isWellFormed(sent.bytes()));
    source.close();
    assertThat(counts.questions).as("questions left").hasValue(0);
    rig.seconds(4501);
    assertThat(counts.records).as("records left").hasValue(0);
  }

  private static void isFitForClients(DnsMessage reply) {
    assertThat(reply.rcode()).isEqualTo(Rcode.NOERROR);
    FuzzRig.isWellFormed(reply.toBytes());
    Stream.of(reply.answers(), reply.authority(), reply.additional())
        .flatMap(List::stream)
        .forEach(
            record -> {
              assertThat(record.ttl()).isBetween(1, 10);
              isFitForClients(record);
            });
  }

  private static void isFitForClients(DnsRecord record) {
    DnsName target = record.target();
    if (record.toDnsjava() == null
        || !record.name().isUnder(ZONE)
        || (target != null && target.isUnder(DnsName.parse("local")))) {
      throw new AssertionError("a client gets " + record);
    }
  }

  static List<byte[]> seeds() {
    DnsRecord[] printer = MdnsResponderModel.printer("Lobby", "prn", "192.0.2.10");
    List<byte[]> packets =
        List.of(
            MdnsResponderModel.response(
                Stream.of(printer).map(MdnsResponderModel::flushing).toArray(DnsRecord[]::new)),
            MdnsResponderModel.response(
                Records.of("prn.local", Type.NSEC, "prn.local. A"),
                Records.of("prn.local", Type.AAAA, "fe80::1")),
            MdnsResponderModel.response(
                Records.ptr("_services._dns-sd._udp.local", "_ipp._tcp.local"),
                Records.of("prn.local", Type.CNAME, "other.local.")),
            DnsMessage.of(0, 0, Question.of("_ipp._tcp.local", Type.PTR), null)
                .withAnswers(List.of(printer))
                .toBytes(),
            MdnsResponderModel.response(printer[0].withTtl(0), printer[1].withTtl(0)));
    List<byte[]> seeds = new ArrayList<>();
    for (int action = 0; action < 0xf5; action += 0x13) {
      int first = action;
      seeds.add(
          InputSteps.join(
              IntStream.range(0, packets.size())
                  .mapToObj(i -> new InputSteps.Step(first + i, packets.get(i)))
                  .toList()));
    }
    return seeds;
  }
}
