package io.llqgateway.internal.listen;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.limits.Reason;
import io.llqgateway.internal.netty.Failures;
import io.llqgateway.internal.netty.NettyTransport;
import io.netty.channel.ChannelException;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.socket.ServerSocketChannel;
import io.netty.channel.socket.SocketChannel;
import java.io.IOException;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One listening TCP socket. */
final class Acceptor extends ChannelInboundHandlerAdapter {
  private static final Logger LOG = LoggerFactory.getLogger(Acceptor.class);
  private static final int BACKLOG = 4096;
  private static final Duration PAUSE = Duration.ofSeconds(1);

  private final ServerSocketChannel channel;
  private final InetAddress host;
  private final Intake intake;
  private volatile @Nullable ServerTls tls;

  private Acceptor(ServerSocketChannel channel, InetAddress host, Intake intake) {
    this.channel = channel;
    this.host = host;
    this.intake = intake;
  }

  static Acceptor bind(
      NettyTransport transport, InetSocketAddress address, Intake intake, String protocol)
      throws ListenException {
    try {
      ServerSocketChannel channel = transport.newServerChannel(address.getAddress());
      Acceptor acceptor = new Acceptor(channel, address.getAddress(), intake);
      channel.config().setBacklog(BACKLOG).setAutoRead(false);
      channel.pipeline().addLast(acceptor);
      Sockets.bind(intake.acceptingLoop(), channel, address);
      return acceptor;
    } catch (IOException | ChannelException | UnsupportedOperationException e) {
      throw ListenException.cannotBind(protocol, address, e);
    }
  }

  InetSocketAddress address() {
    return new InetSocketAddress(host, channel.localAddress().getPort());
  }

  void startTls(ServerTls serverTls) {
    tls = serverTls;
    start();
  }

  void start() {
    if (channel.isOpen()) {
      channel.config().setAutoRead(true);
    }
  }

  void close() {
    Sockets.close(channel);
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object connection) {
    SocketChannel accepted = (SocketChannel) connection;
    InetSocketAddress peer = accepted.remoteAddress();
    if (peer != null
        && peer.getAddress() instanceof Inet6Address
        && !(host instanceof Inet6Address)) {
      // On io_uring Netty binds 0.0.0.0 for both families.
      intake.refuse(accepted, Reason.NOT_ALLOWED);
    } else {
      intake.take(accepted, tls);
    }
  }

  /** Out of descriptors, accepting fails at once and for ever, so the loop would spin. */
  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    if (channel.isOpen() && channel.config().isAutoRead()) {
      LOG.warn("Cannot accept on {}: {}", IpEndpoint.of(address()), Failures.describe(cause));
      channel.config().setAutoRead(false);
      intake.acceptingLoop().schedule(PAUSE, this::start);
    }
  }
}
