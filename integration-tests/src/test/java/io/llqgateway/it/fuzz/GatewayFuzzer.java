package io.llqgateway.it.fuzz;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.dso.DsoMessage;
import io.llqgateway.internal.dns.dso.DsoWriter;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.server.VirtualGateway;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.testkit.PushClientModel;
import io.llqgateway.internal.testkit.Recordings;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.Zone;
import io.llqgateway.it.fuzz.InputSteps.Step;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Type;

/** The whole core, fed datagrams and stream messages while a bystander must stay right. */
@SuppressWarnings("EnumOrdinal") // A byte of the input chooses the constant.
public final class GatewayFuzzer {
  private enum Action {
    DATAGRAM,
    DATAGRAM_WITH_ID,
    STRANGER,
    TCP,
    TLS,
    CHANGE,
    WAIT,
    TWICE
  }

  private static final int PORT = 40_000;
  private static final int ONE_OFF_PORT = 41_000;

  /** Extended DNS Error 18, which is all that a refusal may add to a request (docs/security.md). */
  private static final byte[] PROHIBITED = {0, 15, 0, 2, 0, 18};

  private static final TlsPeer TLS = new TlsPeer(VirtualGateway.CERTIFICATE_NAME, null);
  private static final Settings SETTINGS =
      FuzzRig.SETTINGS
          .with(Options.UPSTREAM, "dns://" + FuzzRig.DNS_ADDRESS)
          .with(Options.ADVERTISE, "gateway.test");

  private final FuzzRig world = new FuzzRig();
  private final VirtualGateway gateway =
      new VirtualGateway(world.time, world.net, "10.0.0.1", SETTINGS, null, FuzzRig::router);
  private final VirtualHost client = world.net.host("10.0.0.2");
  private final VirtualHost stranger = world.net.host("192.0.2.1");
  private final Map<Action, MessageStream> streams = new EnumMap<>(Action.class);
  private final List<byte[]> replies = new ArrayList<>();
  private int nextPort = ONE_OFF_PORT;
  private long llqId;
  private int strangerCredit;

  private GatewayFuzzer() {}

  public static void fuzzerTestOneInput(byte[] input) {
    new GatewayFuzzer().run(InputSteps.split(input));
  }

  private void run(List<Step> steps) {
    client.bindUdp(PORT, (from, bytes) -> heard(bytes));
    stranger.bindUdp(
        PORT,
        (from, bytes) -> {
          FuzzRig.isWellFormed(bytes);
          strangerCredit -= bytes.length - (isProhibition(bytes) ? PROHIBITED.length : 0);
          assertThat(strangerCredit).as("a stranger gets no more than it sent").isNotNegative();
        });
    world.time.settle();
    PushClientModel bystander =
        new PushClientModel(
            world.net.host("10.0.0.3"), gateway.host.at(VirtualGateway.TLS_PORT), TLS, false);
    bystander.subscribe(FuzzRig.PRINTERS);
    for (Step step : steps) {
      take(Action.values()[step.action() % Action.values().length], step.bytes());
      world.time.advanceMillis(50);
    }
    world.change();
    world.time.advanceMillis(7000);
    assertThat(new HashSet<>(bystander.view(FuzzRig.PRINTERS)))
        .isEqualTo(new HashSet<>(world.zone.records(FuzzRig.PRINTERS)));
    assertThat(bystander.violations()).isEmpty();
  }

  private static boolean isProhibition(byte[] reply) {
    int at = reply.length - PROHIBITED.length;
    return Arrays.equals(reply, at, reply.length, PROHIBITED, 0, PROHIBITED.length);
  }

  private void take(Action action, byte[] bytes) {
    switch (action) {
      case DATAGRAM -> client.sendUdp(PORT, gateway.address(), bytes);
      case DATAGRAM_WITH_ID ->
          client.sendUdp(PORT, gateway.address(), FuzzRig.withLlqId(bytes, llqId));
      case STRANGER -> {
        strangerCredit = bytes.length;
        stranger.sendUdp(PORT, gateway.address(), bytes);
      }
      case TCP, TLS -> stream(action).send(FuzzRig.withLlqId(bytes, llqId));
      case CHANGE -> world.change();
      case WAIT -> world.time.advanceMillis(3000);
      case TWICE -> askTwice(bytes);
    }
  }

  /** The repeats come from the cache, the last by the path that parses nothing. */
  private void askTwice(byte[] request) {
    replies.clear();
    int port = nextPort++;
    client.bindUdp(port, (from, bytes) -> replies.add(bytes));
    for (int i = 0; i < 3; i++) {
      client.sendUdp(port, gateway.address(), request);
      world.time.advanceMillis(20);
    }
    for (byte[] reply : replies) {
      FuzzRig.isWellFormed(reply);
      assertThat(Bytes.u16(request, Header.FLAGS_AT) & Header.QR)
          .as("a response is never answered")
          .isZero();
      assertThat(Bytes.u16(reply, Header.ID_AT)).isEqualTo(Bytes.u16(request, Header.ID_AT));
      if (FuzzRig.llqId(reply) != 0) {
        assertThat(reply.length).as("the size of a challenge").isLessThanOrEqualTo(request.length);
      }
      if (reply.length > Edns.MIN_PAYLOAD) {
        Edns edns = Zone.parse(request).edns();
        assertThat(reply.length)
            .isLessThanOrEqualTo(Math.max(request.length, edns == null ? 0 : edns.payloadSize()));
      }
    }
    if (replies.size() == 3 && !DsoMessage.isDso(request)) {
      assertThat(Zone.parse(replies.get(2)).questions())
          .isEqualTo(Zone.parse(replies.get(0)).questions());
      assertThat(Zone.parse(replies.get(2)).rcode()).isEqualTo(Zone.parse(replies.get(0)).rcode());
    }
  }

  private void heard(byte[] message) {
    FuzzRig.isWellFormed(message);
    llqId = FuzzRig.llqId(message) == 0 ? llqId : FuzzRig.llqId(message);
  }

  private MessageStream stream(Action kind) {
    MessageStream stream = streams.get(kind);
    if (stream == null) {
      boolean tls = kind == Action.TLS;
      stream =
          client.connect(
              gateway
                  .host
                  .at(tls ? VirtualGateway.TLS_PORT : VirtualGateway.PORT)
                  .toSocketAddress(),
              tls ? TLS : null,
              new MessageStream.Listener() {
                @Override
                public void received(byte[] message) {
                  heard(message);
                }

                @Override
                public void closed(String reason) {
                  streams.remove(kind);
                }
              });
      streams.put(kind, stream);
      world.time.advanceMillis(50);
    }
    return stream;
  }

  static List<byte[]> seeds() {
    List<byte[]> seeds = new ArrayList<>();
    for (List<Recordings.Step> scenario : Target.scenarios(true)) {
      Action action =
          switch (scenario.get(0).transport()) {
            case "udp" -> Action.DATAGRAM_WITH_ID;
            case "tcp" -> Action.TCP;
            default -> Action.TLS;
          };
      seeds.add(
          InputSteps.join(
              scenario.stream()
                  .limit(8)
                  .map(step -> new Step(action.ordinal(), step.bytes()))
                  .toList()));
    }
    for (Question question :
        List.of(
            FuzzRig.PRINTERS,
            Question.of("many.example.test", Type.PTR),
            Question.of("alias.example.test", Type.A))) {
      for (Action action : Action.values()) {
        seeds.add(
            InputSteps.join(
                Stream.of(
                        llq(question, LlqOption.SETUP, 0),
                        llq(question, LlqOption.SETUP, 1),
                        llq(question, LlqOption.REFRESH, 1),
                        DnsMessage.of(7, Header.RD, question, null).toBytes(),
                        DnsMessage.of(
                                8,
                                Header.opcodeFlags(Opcode.NOTIFY),
                                Question.of("example.test", Type.SOA),
                                null)
                            .toBytes(),
                        DsoWriter.request(9).subscribe(question).toBytes())
                    .map(bytes -> new Step(action.ordinal(), bytes))
                    .toList()));
      }
    }
    return seeds;
  }

  private static byte[] llq(Question question, int opcode, long id) {
    return DnsMessage.of(
            1, 0, question, Edns.of(1232, List.of(LlqOption.of(opcode, id, 600).toEdnsOption())))
        .toBytes();
  }
}
