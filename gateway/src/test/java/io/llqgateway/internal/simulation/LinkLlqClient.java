package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.DatagramLink;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.server.llq.LlqClientModel;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.Zone;
import java.time.Duration;
import java.util.function.Consumer;

/** An LLQ on a network that loses nothing. It refreshes at half its lease. */
final class LinkLlqClient extends LlqClientModel {
  private static final int LEASE = 900;

  private final Loop loop;
  private final DatagramLink socket;
  private final Consumer<DnsRecord> published;
  private Cancellable refresh = Cancellable.NONE;
  private long id;
  private boolean cancelled;

  LinkLlqClient(
      VirtualHost host, IpEndpoint gateway, Question question, Consumer<DnsRecord> published) {
    this.question = question;
    this.published = published;
    loop = host.loop();
    socket = host.openDatagram(gateway.toSocketAddress(), bytes -> received(Zone.parse(bytes)));
    send(LlqOption.SETUP, LEASE);
  }

  void cancel() {
    cancelled = true;
    refresh.cancel();
    send(LlqOption.REFRESH, 0);
  }

  private void received(DnsMessage message) {
    LlqOption option = LlqOption.firstIn(message);
    if (option.opcode() == LlqOption.EVENT) {
      socket.send(acknowledgement(message).toBytes());
    } else if (id == 0) {
      id = option.id();
      send(LlqOption.SETUP, (int) option.leaseSeconds());
    } else if (!cancelled) {
      refresh =
          loop.schedule(
              Duration.ofSeconds(option.leaseSeconds() / 2), () -> send(LlqOption.REFRESH, LEASE));
    }
    message.answers().stream().filter(this::applyChange).forEach(published);
  }

  private void send(int opcode, int lease) {
    socket.send(message(++messageId, 0, question, LlqOption.of(opcode, id, lease)).toBytes());
  }
}
