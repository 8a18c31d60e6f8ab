package io.llqgateway.internal.admin.http;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.IpLiterals;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.concurrent.TimeUnit;

/** Serves HTTP on a thread of its own, so that no request can delay a DNS client. */
public final class HttpListener implements AutoCloseable {
  static final int MAX_CONNECTIONS = 128;

  private final EventLoopGroup thread;
  private final InetSocketAddress address;

  private HttpListener(EventLoopGroup thread, InetSocketAddress address) {
    this.thread = thread;
    this.address = address;
  }

  /** Blocks until the port is bound, or throws with one line that names the cause. */
  public static HttpListener start(InetSocketAddress address, Metrics metrics, GatewayView gateway)
      throws IOException {
    String failure = "cannot listen on " + IpLiterals.describe(address) + " (http-listen): ";
    EventLoopGroup thread =
        new MultiThreadIoEventLoopGroup(
            1, new DefaultThreadFactory("http", true), NioIoHandler.newFactory());
    ChannelFuture bound =
        new ServerBootstrap()
            .group(thread)
            .channel(NioServerSocketChannel.class)
            .option(ChannelOption.SO_REUSEADDR, true)
            .childOption(ChannelOption.ALLOW_HALF_CLOSURE, true)
            .childHandler(new Acceptor(new HttpRouter(metrics, gateway)))
            .bind(address)
            .awaitUninterruptibly();
    if (!bound.isSuccess()) {
      stop(thread);
      throw new IOException(failure + bound.cause().getMessage(), bound.cause());
    }
    return new HttpListener(thread, (InetSocketAddress) bound.channel().localAddress());
  }

  /** With the real port, if 0 was asked for. */
  public InetSocketAddress address() {
    return address;
  }

  @Override
  public void close() {
    stop(thread);
  }

  private static void stop(EventLoopGroup thread) {
    thread.shutdownGracefully(0, 1, TimeUnit.SECONDS).awaitUninterruptibly(2, TimeUnit.SECONDS);
  }

  /** At the limit, closes the oldest connection, so idle clients cannot fail a health check. */
  @SuppressWarnings("FutureReturnValueIgnored") // Nothing depends on the result of a close.
  private static final class Acceptor extends ChannelInitializer<Channel> {
    private final Set<Channel> open = new LinkedHashSet<>();
    private final HttpRouter routes;

    Acceptor(HttpRouter routes) {
      this.routes = routes;
    }

    @Override
    protected void initChannel(Channel channel) {
      if (open.size() >= MAX_CONNECTIONS) {
        Channel oldest = open.iterator().next();
        open.remove(oldest);
        oldest.close();
      }
      open.add(channel);
      channel.closeFuture().addListener(closed -> open.remove(channel));
      IpEndpoint reader = IpEndpoint.of((InetSocketAddress) channel.remoteAddress());
      HttpConnection.install(channel.pipeline(), uri -> routes.answer(uri, reader));
    }
  }
}
