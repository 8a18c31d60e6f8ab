package io.llqgateway.it.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.testkit.PushBytes;
import io.llqgateway.internal.testkit.PushClientModel;
import io.llqgateway.internal.testkit.Zone;
import io.llqgateway.it.peers.Await;
import io.llqgateway.it.peers.Command;
import io.llqgateway.it.peers.GatewayProcess;
import io.llqgateway.it.peers.LlqClient;
import io.llqgateway.it.peers.LlqOrigin;
import io.llqgateway.it.peers.LlqSwarm;
import io.llqgateway.it.peers.Ports;
import io.llqgateway.it.peers.TlsPushClient;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Objects;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Type;

/**
 * Wireshark reads what the jar has sent. It shows the LLQ option as bytes, which are checked here.
 */
class TsharkIT {
  private static final ServiceType IPP = ServiceType.of("ipp");
  private static final String ONE = "one." + IPP.name();
  private static final String TWO = "two." + IPP.name();
  private static final Site SITE = new Site();
  private static Wiretap upstream;
  private static Wiretap downstream;
  private static LlqClient client;
  private static TlsPushClient session;

  @BeforeAll
  static void converse() throws IOException {
    LlqOrigin origin = SITE.origin();
    origin.add(IPP.ptr("one"));
    upstream = SITE.own(new Wiretap(Ports.loopback(origin.port())));
    GatewayProcess gateway =
        SITE.serve("--upstream", "llq://127.0.0.1:" + upstream.address().getPort());
    downstream = SITE.own(new Wiretap(gateway.address()));
    session = SITE.session(gateway);
    session.subscribe(IPP.name(), Type.PTR);
    session.awaitView(IPP.name(), Type.PTR, IPP.targets("one"));
    LlqSwarm swarm = SITE.own(new LlqSwarm(downstream.address())).lease(600);
    client = swarm.add(IPP.name(), Type.PTR);
    swarm.awaitViews(IPP.targets("one"));

    origin.removeUnnoticed(IPP.ptr("one"));
    origin.add(IPP.ptr("two"));
    swarm.awaitViews(IPP.targets("two"));
    session.awaitView(IPP.name(), Type.PTR, IPP.targets("two"));
    client.cancel();
    Await.until("the cancellation", () -> !client.isEstablished());
    gateway.signal("TERM");
    Await.until("Retry Delay", () -> session.get(PushClientModel::retryDelay) != null);
    session.close();
    Await.until("the upstream cancellation", () -> origin.llqs() == 0);
  }

  @AfterAll
  static void stop() {
    SITE.close();
  }

  @Test
  void readsOurMessagesAsAnLlqServer() {
    String start = "1 " + IPP.name() + " 1 ";
    String id = "%016x".formatted(client.id());
    List<String> rows =
        decode(
            downstream.fromServer(),
            false,
            "dns.flags.response dns.qry.name dns.opt.code dns.opt.data dns.ptr.domain_name dns.resp.ttl");

    assertThat(rows)
        .contains(start + "000100010000" + id + "00000258")
        .anyMatch(row -> row.matches(start + "000100010000" + id + "\\w{8} " + ONE + " \\d+"))
        .anyMatch(
            row ->
                row.matches(
                    start
                        + "000100030000"
                        + id
                        + "\\w{8} "
                        + ONE
                        + ","
                        + TWO
                        + " (4294967295|-1),\\d+"))
        .contains(start + "000100020000" + id + "00000000");
  }

  @Test
  void readsOurMessagesAsAnLlqClient() {
    List<String> rows =
        decode(
            upstream.toServer(),
            false,
            "dns.flags.response dns.qry.name dns.opt.code dns.opt.data");
    String id =
        upstream.fromServer().stream()
            .map(bytes -> LlqOption.firstIn(Zone.parse(bytes)))
            .filter(Objects::nonNull)
            .map(option -> "%016x".formatted(option.id()))
            .findFirst()
            .orElseThrow();
    String start = " " + IPP.name() + " 1 ";

    assertThat(rows)
        .anyMatch(row -> row.startsWith("0" + start + "000100010000" + "0".repeat(16)))
        .anyMatch(row -> row.startsWith("0" + start + "000100010000" + id))
        .anyMatch(row -> row.startsWith("1" + start + "000100030000" + id))
        .contains("0" + start + "000100020000" + id + "00000000");
  }

  @Test
  void readsOurDsoMessages() {
    // A response needs no TLV (RFC 8490 §5.4.2), but tshark 4.0 takes a bare header as cut short.
    List<byte[]> messages = new ArrayList<>(session.get(PushClientModel::received));
    assertThat(messages.remove(1)).isEqualTo(PushBytes.hex("0002 b000 H"));
    List<String> rows =
        decode(
            messages,
            true,
            "dns.id dns.flags.response dns.flags.opcode dns.dso.tlv.type"
                + " dns.dso.tlv.keepalive.interval dns.dso.tlv.retrydelay.retrydelay");

    assertThat(rows)
        .containsExactly(
            "0x0001 1 6 1 120000",
            "0x0000 0 6 65",
            "0x0000 0 6 2 " + session.get(PushClientModel::retryDelay).toMillis());
  }

  /** The distinct rows of those fields. Fails if any message is marked as malformed. */
  private static List<String> decode(List<byte[]> messages, boolean framed, String fields) {
    HexFormat hex = HexFormat.ofDelimiter(" ");
    StringBuilder dump = new StringBuilder();
    for (byte[] message : messages) {
      byte[] length = ByteBuffer.allocate(2).putChar((char) message.length).array();
      dump.append("000000 ").append(framed ? hex.formatHex(length) + " " : "");
      dump.append(hex.formatHex(message)).append('\n');
    }
    String capture = SITE.files().resolve("capture").toString();
    Command.feed(dump.toString(), "text2pcap", framed ? "-T" : "-u", "53,40000", "-", capture)
        .succeeded();
    List<String> words = new ArrayList<>(List.of("tshark", "-n", "-r", capture, "-T", "fields"));
    for (String field : ("frame.protocols _ws.malformed " + fields).split(" ", -1)) {
      words.addAll(List.of("-e", field));
    }
    List<String> frames =
        Command.run(Duration.ofMinutes(2), "", words)
            .succeeded()
            .lines()
            .filter(line -> line.startsWith("eth:"))
            .toList();
    assertThat(frames).hasSameSizeAs(messages).allMatch(frame -> frame.matches("\\S+:dns\t\t.*"));
    return frames.stream()
        .map(frame -> frame.substring(frame.indexOf('\t')).strip().replaceAll("\t+", " "))
        .distinct()
        .toList();
  }
}
