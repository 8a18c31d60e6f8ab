package io.llqgateway.internal.transport.tcp;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.netty.ErrorMessages;
import io.llqgateway.internal.io.netty.NettyTransport;
import io.llqgateway.internal.transport.socket.ListenException;
import io.llqgateway.internal.transport.socket.Sockets;
import io.llqgateway.internal.transport.tls.ServerTls;
import io.netty.channel.ChannelException;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.socket.ServerSocketChannel;
import io.netty.channel.socket.SocketChannel;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One listening TCP socket. */
public final class TcpAcceptor extends ChannelInboundHandlerAdapter {
  private static final Logger LOG = LoggerFactory.getLogger(TcpAcceptor.class);
  private static final int BACKLOG = 4096;
  private static final Duration ACCEPT_RETRY_DELAY = Duration.ofSeconds(1);

  private final ServerSocketChannel channel;
  private final InetAddress host;
  private final ConnectionDistributor distributor;
  private volatile @Nullable ServerTls tls;

  private TcpAcceptor(
      ServerSocketChannel channel, InetAddress host, ConnectionDistributor distributor) {
    this.channel = channel;
    this.host = host;
    this.distributor = distributor;
  }

  public static TcpAcceptor bind(
      NettyTransport transport,
      InetSocketAddress address,
      ConnectionDistributor distributor,
      String protocol)
      throws ListenException {
    try {
      ServerSocketChannel channel = transport.newServerChannel(address.getAddress());
      TcpAcceptor acceptor = new TcpAcceptor(channel, address.getAddress(), distributor);
      channel.config().setBacklog(BACKLOG).setAutoRead(false);
      channel.pipeline().addLast(acceptor);
      Sockets.bind(distributor.acceptingLoop(), channel, address);
      return acceptor;
    } catch (IOException | ChannelException | UnsupportedOperationException e) {
      throw ListenException.cannotBind(protocol, address, e);
    }
  }

  public InetSocketAddress address() {
    return new InetSocketAddress(host, channel.localAddress().getPort());
  }

  public void startTls(ServerTls serverTls) {
    tls = serverTls;
    start();
  }

  public void start() {
    if (channel.isOpen()) {
      channel.config().setAutoRead(true);
    }
  }

  public void close() {
    Sockets.close(channel);
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object connection) {
    distributor.distribute((SocketChannel) connection, tls);
  }

  /** Pauses accepting: with no free descriptors each retry fails at once, and the loop spins. */
  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    if (channel.isOpen() && channel.config().isAutoRead()) {
      LOG.warn("Cannot accept on {}: {}", IpEndpoint.of(address()), ErrorMessages.describe(cause));
      channel.config().setAutoRead(false);
      distributor.acceptingLoop().schedule(ACCEPT_RETRY_DELAY, this::start);
    }
  }
}
