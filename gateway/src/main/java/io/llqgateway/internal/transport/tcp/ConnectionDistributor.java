package io.llqgateway.internal.transport.tcp;

import io.llqgateway.internal.io.Cidr;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.netty.NettyLoop;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.transport.socket.LinkAccess;
import io.llqgateway.internal.transport.socket.LocalAddress;
import io.llqgateway.internal.transport.socket.ServingLoop;
import io.llqgateway.internal.transport.socket.Sockets;
import io.llqgateway.internal.transport.tls.ServerTls;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.netty.channel.Channel;
import io.netty.channel.ChannelOption;
import io.netty.channel.group.ChannelGroup;
import io.netty.channel.group.DefaultChannelGroup;
import io.netty.channel.socket.SocketChannel;
import io.netty.util.concurrent.ImmediateEventExecutor;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** Refuses accepted sockets, or counts them and assigns them to the loops round robin. */
public final class ConnectionDistributor {
  private final List<ServingLoop> loops;
  private final GatewayContext gateway;
  private final TlsHandshakeLimiter handshakes;
  private final ConnectionMeters tcp;
  private final ConnectionMeters tls;
  private final ChannelGroup connections =
      new DefaultChannelGroup(ImmediateEventExecutor.INSTANCE, true);
  private int nextLoop;

  private record ConnectionMeters(AtomicInteger open, Counter accepted) {
    static ConnectionMeters of(MeterRegistry meters, String transport) {
      AtomicInteger open = new AtomicInteger();
      Gauge.builder("llq.gateway.connections", open::get)
          .description("Open connections from clients")
          .tag("transport", transport)
          .register(meters);
      return new ConnectionMeters(
          open,
          Counter.builder("llq.gateway.connections.accepted")
              .description("Connections accepted from clients")
              .tag("transport", transport)
              .register(meters));
    }
  }

  public ConnectionDistributor(List<ServingLoop> loops, GatewayContext gateway) {
    this.loops = loops;
    this.gateway = gateway;
    handshakes = new TlsHandshakeLimiter(gateway);
    tcp = ConnectionMeters.of(gateway.meters(), "tcp");
    tls = ConnectionMeters.of(gateway.meters(), "tls");
  }

  /** The loop that runs every listening socket and calls {@link #distribute}. */
  NettyLoop acceptingLoop() {
    return loops.get(0).loop();
  }

  void distribute(SocketChannel channel, @Nullable ServerTls serverTls) {
    InetSocketAddress remote = channel.remoteAddress();
    InetSocketAddress local = channel.localAddress();
    if (remote == null || local == null) {
      channel.unsafe().closeForcibly();
      return;
    }
    IpEndpoint peer = IpEndpoint.of(remote);
    boolean proxied = Cidr.anyContains(gateway.get(Options.PROXY_PROTOCOL_FROM), peer);
    boolean allowed =
        gateway.admission().isAllowed(peer)
            && !LinkAccess.isOnWrongLink(
                gateway, peer, LocalAddress.on("", remote.getAddress()).scope());
    RejectionReason rejection =
        proxied || allowed ? gateway.admission().openConnection() : RejectionReason.NOT_ALLOWED;
    if (rejection != null) {
      refuse(channel, peer, rejection);
    } else {
      ServingLoop serving = loops.get(nextLoop);
      nextLoop = (nextLoop + 1) % loops.size();
      count(channel, serverTls == null ? tcp : tls);
      ConnectionSetup setup =
          new ConnectionSetup(
              serving, gateway, handshakes, serverTls, channel, peer, IpEndpoint.of(local));
      // One task on that loop, so that no byte is read before the handlers are in place.
      serving
          .loop()
          .execute(
              () -> {
                if (serving.loop().eventLoop().register(channel).isSuccess()) {
                  connections.add(channel);
                  setup.begin(proxied);
                }
              });
    }
  }

  private void count(Channel channel, ConnectionMeters counters) {
    counters.accepted().increment();
    counters.open().incrementAndGet();
    channel
        .closeFuture()
        .addListener(
            closed -> {
              counters.open().decrementAndGet();
              gateway.admission().closeConnection();
            });
  }

  private void refuse(Channel channel, IpEndpoint peer, RejectionReason reason) {
    gateway.rejections().dropped(reason, peer, null);
    channel.config().setOption(ChannelOption.SO_LINGER, 0);
    channel.unsafe().closeForcibly();
  }

  public void close() {
    connections.close().awaitUninterruptibly(Sockets.CLOSE_MILLIS);
  }
}
