package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.Zone;

/** An LLQ over TCP, which ends with its connection. */
final class TcpLlqClient extends SimulatedLlqClient {
  private final String address;
  private final VirtualHost host;
  private Link link;
  private boolean cutOff;

  TcpLlqClient(Participants scene, GatewayNode node, Question question, String address) {
    super(scene, node, question, "TCP LLQ client " + address, false);
    this.address = address;
    host = world.net.host(address);
  }

  @Override
  public void setCutOff(boolean isCutOff) {
    cutOff = isCutOff;
    world.net.setIsolated(address, cutOff);
    if (link != null) {
      link.stalled = true;
    }
  }

  @Override
  void send(DnsMessage message, LlqOption option) {
    if (link == null) {
      link = new Link(message.toBytes());
    } else if (link.open) {
      link.stream.send(message.toBytes());
    }
  }

  @Override
  void challenged() {}

  @Override
  void ended() {
    if (link != null) {
      link.stream.close();
      link = null;
    }
  }

  @Override
  Excuse excuseFor(DnsRecord record) {
    return null;
  }

  private final class Link implements MessageStream.Listener {
    final MessageStream stream = host.connect(node().endpoint().toSocketAddress(), null, this);
    final byte[] first;
    boolean open;
    boolean stalled = cutOff;

    Link(byte[] first) {
      this.first = first;
    }

    @Override
    public void opened() {
      open = true;
      stream.send(first);
    }

    @Override
    public void received(byte[] bytes) {
      world.absorb(bytes);
      DnsMessage message = Zone.parse(bytes);
      LlqOption option = LlqOption.firstIn(message);
      world.note(() -> name + " gets " + option + " " + FaultyNetwork.brief(message.answers()));
      if (option.opcode() == LlqOption.REFRESH && !stalled) {
        world.verify(
            Check.LLQ_SURVIVES,
            option.error() == LlqOption.NO_ERROR,
            () -> "the gateway has forgotten the LLQ of " + name);
      }
      if (option.opcode() != LlqOption.EVENT) {
        replied(message, option);
      } else if (accepts(message, option)) {
        message.answers().forEach(change -> apply(change, true));
      }
    }

    @Override
    public void closed(String reason) {
      if (equals(link)) {
        startOver();
      }
    }
  }
}
