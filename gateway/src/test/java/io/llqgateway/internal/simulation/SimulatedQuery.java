package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.testkit.PushBytes;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.Zone;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.function.Consumer;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** One ordinary query, sent once. */
final class SimulatedQuery {
  private static final String ADDRESS = "10.1.1.1";
  private static final long TIMEOUT = 10 * SimulationContext.SECOND;

  private SimulatedQuery() {}

  /** Reports the answers, unless the reply is lost, truncated, a referral or an error. */
  static void send(
      Participants scene, GatewayNode node, Question question, Consumer<List<DnsRecord>> answered) {
    SimulationContext world = scene.world();
    send(
        world,
        node,
        question,
        world.chance(15),
        world.chance(80),
        reply -> answered.accept(reply.answers()));
  }

  static void send(
      SimulationContext world,
      GatewayNode node,
      Question question,
      boolean dnssecOk,
      boolean overUdp,
      Consumer<DnsMessage> answered) {
    Edns edns = new Edns(Edns.SAFE_PAYLOAD, 0, 0, dnssecOk, List.of());
    byte[] query = DnsMessage.of(world.between(0, 0xffff), Header.RD, question, edns).toBytes();
    Consumer<byte[]> receiver =
        bytes -> {
          DnsMessage reply = Zone.parse(bytes);
          if (!reply.has(Header.TC)
              && (reply.rcode() == Rcode.NOERROR || reply.rcode() == Rcode.NXDOMAIN)
              && reply.authority().stream().noneMatch(record -> record.type() == Type.NS)
              && reply.id() == PushBytes.u16(query, 0)) {
            answered.accept(reply);
          }
        };
    VirtualHost host = world.net.host(ADDRESS);
    InetSocketAddress server = node.endpoint().toSocketAddress();
    if (overUdp) {
      host.openDatagram(server, receiver::accept).send(query);
    } else {
      new OverTcp(query, receiver).connect(host, server);
    }
    world.after(TIMEOUT, host::kill);
  }

  private static final class OverTcp implements MessageStream.Listener {
    private final byte[] query;
    private final Consumer<byte[]> receiver;
    private MessageStream stream;

    OverTcp(byte[] query, Consumer<byte[]> receiver) {
      this.query = query;
      this.receiver = receiver;
    }

    void connect(VirtualHost host, InetSocketAddress server) {
      stream = host.connect(server, null, this);
    }

    @Override
    public void opened() {
      stream.send(query);
    }

    @Override
    public void received(byte[] message) {
      stream.close();
      receiver.accept(message);
    }

    @Override
    public void closed(String reason) {}
  }
}
