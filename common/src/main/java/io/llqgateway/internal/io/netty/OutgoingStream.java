package io.llqgateway.internal.io.netty;

import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.io.TlsPeer;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.EventLoop;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** An outgoing TCP or TLS connection, including its connect timeout and certificate check. */
@SuppressWarnings("FutureReturnValueIgnored") // Failures arrive in listeners and exceptionCaught.
final class OutgoingStream extends FramedStream {
  private static final Duration CONNECT_TIMEOUT = Duration.ofSeconds(10);

  /** How long a server that reads nothing can hold up a graceful close. */
  private static final Duration CLOSE_TIMEOUT = Duration.ofSeconds(5);

  private final InetSocketAddress peer;
  private final @Nullable TlsPeer tls;
  private final Listener listener;
  private Cancellable deadline = Cancellable.NONE;
  private Cancellable addressCheck = Cancellable.NONE;
  private boolean open;

  OutgoingStream(
      Loop loop,
      Channel channel,
      InetSocketAddress peer,
      @Nullable TlsPeer tls,
      Listener listener) {
    super(loop, channel);
    this.peer = peer;
    this.tls = tls;
    this.listener = listener;
  }

  /** Registers the channel, and connects unless the stream has been closed meanwhile. */
  void start(EventLoop eventLoop, ClientTls contexts) {
    Throwable refusal = eventLoop.register(channel).cause();
    if (refusal != null) {
      listener.closed(ErrorMessages.describe(refusal));
      return;
    }
    configure(channel);
    channel.pipeline().addLast(this);
    deliverTo(listener);
    if (isEnding()) {
      reset(channel);
      return;
    }
    deadline =
        loop.schedule(
            CONNECT_TIMEOUT,
            () ->
                fail(channel.isActive() ? "the TLS handshake timed out" : "connection timed out"));
    if (tls == null) {
      connect();
    } else {
      String name = tls.name().replaceFirst("\\.$", "");
      contexts
          .context(tls)
          .whenComplete((context, failure) -> loop.execute(() -> secure(name, context, failure)));
    }
  }

  private void secure(String name, SslContext context, @Nullable Throwable failure) {
    if (failure != null) {
      fail(String.valueOf(failure.getMessage()));
    } else if (!isEnding()) {
      SslHandler handler = context.newHandler(channel.alloc(), name, peer.getPort());
      handler.setHandshakeTimeoutMillis(0);
      channel.pipeline().addFirst(handler);
      connect();
    }
  }

  private void connect() {
    if (isEnding()) {
      return;
    }
    InetSocketAddress recipient;
    try {
      recipient = HostAddresses.withInterfaceIndex(peer);
    } catch (IOException e) {
      fail(ErrorMessages.describe(e));
      return;
    }
    addressCheck = loop.schedule(Network.ADDRESS_CHECK, this::checkAddress);
    channel
        .connect(recipient)
        .addListener(
            done -> {
              if (!done.isSuccess()) {
                fail(ErrorMessages.describe(done.cause()));
              } else if (tls == null) {
                opened();
              }
            });
  }

  @Override
  public void userEventTriggered(ChannelHandlerContext context, Object event) {
    if (event instanceof SslHandshakeCompletionEvent handshake) {
      if (handshake.isSuccess()) {
        opened();
      } else {
        exceptionCaught(context, handshake.cause());
      }
    } else {
      super.userEventTriggered(context, event);
    }
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    if (tls != null && !open) {
      fail(ErrorMessages.describeHandshake(cause, tls));
    } else {
      super.exceptionCaught(context, cause);
    }
  }

  /**
   * The kernel keeps a connection whose address is gone, and lets it time out after many minutes.
   */
  private void checkAddress() {
    if (channel.localAddress() instanceof InetSocketAddress local
        && HostAddresses.isMissing(local.getAddress())) {
      fail(Network.ADDRESS_GONE);
    } else if (channel.isOpen()) {
      addressCheck = loop.schedule(Network.ADDRESS_CHECK, this::checkAddress);
    }
  }

  private void opened() {
    if (!isEnding()) {
      open = true;
      deadline.cancel();
      listener.opened();
    }
  }

  /** Apple's Push server stalls if the length and the message share a TLS record. */
  @Override
  protected void write(byte[] message) {
    if (tls == null) {
      super.write(message);
    } else {
      channel.writeAndFlush(
          channel.alloc().ioBuffer(2).writeShort(message.length), channel.voidPromise());
      channel.writeAndFlush(
          channel.alloc().ioBuffer(message.length).writeBytes(message), channel.voidPromise());
    }
  }

  @Override
  public void close() {
    if (!open) {
      fail("closed");
    } else if (!isEnding()) {
      deadline = loop.schedule(CLOSE_TIMEOUT, this::abort);
      super.close();
    }
  }

  @Override
  protected void ended() {
    addressCheck.cancel();
    deadline.cancel();
  }
}
