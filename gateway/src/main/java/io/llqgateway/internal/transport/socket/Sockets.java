package io.llqgateway.internal.transport.socket;

import io.llqgateway.internal.io.netty.NettyLoop;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.EventLoop;
import io.netty.util.concurrent.Promise;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.concurrent.TimeUnit;

/** Binds and closes from outside the loops, waiting for the outcome. */
public final class Sockets {
  public static final long CLOSE_MILLIS = 2000;

  private Sockets() {}

  /** Leaves the channel closed if it fails. */
  public static void bind(NettyLoop loop, Channel channel, InetSocketAddress address)
      throws IOException {
    ChannelFuture step = loop.eventLoop().register(channel).awaitUninterruptibly();
    if (step.isSuccess()) {
      step = channel.bind(address).awaitUninterruptibly();
    }
    if (!step.isSuccess()) {
      close(channel);
      throw new IOException(step.cause());
    }
  }

  @SuppressWarnings("FutureReturnValueIgnored") // The promise reports when the timer has run.
  public static void close(Channel channel) {
    if (channel.isOpen() && channel.isRegistered()) {
      channel.flush().close().awaitUninterruptibly(CLOSE_MILLIS);
      // NIO releases the port only at its next poll. A timer set from the loop runs after that
      // poll.
      EventLoop loop = channel.eventLoop();
      Promise<Boolean> polled = loop.newPromise();
      loop.execute(() -> loop.schedule(() -> polled.trySuccess(true), 0, TimeUnit.NANOSECONDS));
      polled.awaitUninterruptibly(CLOSE_MILLIS);
    }
  }
}
