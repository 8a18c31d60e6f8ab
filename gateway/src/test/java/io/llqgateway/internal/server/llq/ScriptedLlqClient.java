package io.llqgateway.internal.server.llq;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.testkit.VirtualHost;
import io.llqgateway.internal.testkit.VirtualTime;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** An LLQ client that a test drives one message at a time. */
final class ScriptedLlqClient extends LlqClientModel {
  long lease = 3600;
  LlqOption granted;
  int lastLength;
  MessageStream stream;

  private final VirtualTime time;
  private final ArrayDeque<byte[]> inbox = new ArrayDeque<>();
  private Consumer<byte[]> sender;

  private ScriptedLlqClient(VirtualTime time) {
    this.time = time;
    messageId = 100;
  }

  static ScriptedLlqClient udp(VirtualTime time, VirtualHost host, int port, IpEndpoint server) {
    ScriptedLlqClient client = new ScriptedLlqClient(time);
    host.bindUdp(port, (from, message) -> client.inbox.add(message));
    client.sender = message -> host.sendUdp(port, server, message);
    return client;
  }

  static ScriptedLlqClient tcp(VirtualTime time, VirtualHost host, IpEndpoint server) {
    ScriptedLlqClient client = new ScriptedLlqClient(time);
    client.stream =
        host.connect(
            server.toSocketAddress(),
            null,
            new MessageStream.Listener() {
              @Override
              public void received(byte[] message) {
                client.inbox.add(message);
              }

              @Override
              public void closed(String reason) {}
            });
    client.sender = client.stream::send;
    time.settle();
    return client;
  }

  static DnsMessage parse(byte[] bytes) {
    try {
      return DnsMessage.parse(bytes);
    } catch (MalformedMessageException e) {
      throw new AssertionError(e);
    }
  }

  static List<LlqOption> options(DnsMessage message) {
    return LlqServer.optionsOf(message).stream().map(LlqOption::from).toList();
  }

  static LlqOption option(DnsMessage message) {
    assertThat(options(message)).hasSize(1);
    return options(message).get(0);
  }

  void send(byte[] message) {
    sender.accept(message);
    time.settle();
  }

  byte[] encode(List<Question> questions, List<EdnsOption> options) {
    return request(0, questions, options).toBytes();
  }

  void send(List<Question> questions, List<LlqOption> options) {
    send(encode(questions, options.stream().map(LlqOption::toEdnsOption).toList()));
  }

  void send(LlqOption option) {
    send(List.of(question), List.of(option));
  }

  boolean isSilent() {
    return inbox.isEmpty();
  }

  DnsMessage receive() {
    assertThat(inbox).as("messages from the gateway").isNotEmpty();
    lastLength = inbox.peek().length;
    return parse(inbox.remove());
  }

  void sendSetup(Question asked) {
    question = asked;
    send(LlqOption.of(LlqOption.SETUP, 0, lease));
  }

  LlqOption setUp(Question asked) {
    sendSetup(asked);
    granted = option(receive());
    return granted;
  }

  /** Does the whole handshake, and returns the ACK. */
  DnsMessage subscribe(Question asked) {
    send(setUp(asked));
    DnsMessage ack = receive();
    view.clear();
    view.addAll(ack.answers());
    return ack;
  }

  LlqOption refresh(long seconds) {
    send(LlqOption.of(LlqOption.REFRESH, granted.id(), seconds));
    return option(receive());
  }

  DnsMessage apply(DnsMessage event) {
    assertThat(option(event)).isEqualTo(LlqOption.of(LlqOption.EVENT, granted.id(), 0));
    event.answers().forEach(this::applyChange);
    return event;
  }

  void acknowledge(DnsMessage event) {
    send(acknowledgement(event).toBytes());
  }

  /** Applies and acknowledges events until there are no more, and returns their sizes. */
  List<Integer> catchUp() {
    List<Integer> sizes = new ArrayList<>();
    while (!isSilent()) {
      DnsMessage event = apply(receive());
      sizes.add(lastLength);
      acknowledge(event);
    }
    return sizes;
  }
}
