package io.llqgateway.internal.transport;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.io.netty.NettyTransport;
import io.llqgateway.internal.io.netty.SocketRecorder;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.server.connection.Frontend;
import io.llqgateway.internal.server.connection.ReplyPath;
import io.llqgateway.internal.settings.Option;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.transport.socket.ServingLoop;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.Socket;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;

/**
 * A frontend that sends back what it gets and notes who came, with the settings that it runs on.
 */
final class EchoFrontend implements Frontend {
  record Guest(
      MessageStream stream, IpEndpoint client, IpEndpoint local, boolean tls, String thread) {}

  final List<Guest> guests = new CopyOnWriteArrayList<>();
  final Set<ReplyPath> paths = ConcurrentHashMap.newKeySet();
  final SocketRecorder heard = new SocketRecorder();
  final MeterRegistry meters = new SimpleMeterRegistry();
  volatile Settings settings =
      Settings.defaults().with(Options.LISTEN, "127.0.0.1:0").with(Options.TLS_LISTEN, "off");

  void set(Option<?> option, String... texts) {
    settings = settings.with(option, texts);
  }

  GatewayContext context(Loop clock) {
    return GatewayContext.of(() -> settings, clock, meters, 1024);
  }

  List<ServingLoop> loops(NettyTransport transport) {
    return transport.newLoops("serve", 2).stream()
        .map(loop -> new ServingLoop(loop, this))
        .toList();
  }

  double drops(RejectionReason reason) {
    return meters.get("llq.gateway.drops").tag("reason", reason.label()).counter().count();
  }

  /** Sends a message over the connection and expects it back. */
  static void assertEchoes(Socket socket) throws IOException {
    byte[] frame = {0, 3, 1, 2, 3};
    socket.setSoTimeout(20_000);
    socket.getOutputStream().write(frame);
    byte[] answer = new byte[frame.length];
    new DataInputStream(socket.getInputStream()).readFully(answer);
    assertThat(answer).isEqualTo(frame);
  }

  @Override
  public void datagram(ReplyPath socket, IpEndpoint from, byte[] buffer, int length) {
    paths.add(socket);
    socket.send(from, buffer, length);
  }

  @Override
  public void writable(ReplyPath socket) {
    heard.writable();
  }

  @Override
  public MessageStream.Listener accept(
      MessageStream stream, IpEndpoint client, IpEndpoint local, boolean tls) {
    guests.add(new Guest(stream, client, local, tls, Thread.currentThread().getName()));
    return new MessageStream.Listener() {
      @Override
      public void received(byte[] message) {
        stream.send(message);
      }

      @Override
      public void closed(String reason) {
        heard.closed(reason);
      }
    };
  }
}
