package io.llqgateway.internal.io.netty;

import io.llqgateway.internal.io.DatagramLink;
import io.netty.buffer.ByteBufUtil;
import io.netty.channel.Channel;
import io.netty.channel.ChannelException;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOption;
import io.netty.channel.FixedRecvByteBufAllocator;
import io.netty.channel.RecvByteBufAllocator;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.channel.WriteBufferWaterMark;
import io.netty.channel.socket.DatagramPacket;
import java.io.IOException;
import java.net.InetSocketAddress;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A connected UDP socket. If it could not be opened, each send tries again. */
@SuppressWarnings("FutureReturnValueIgnored") // Failures arrive in listeners and exceptionCaught.
final class OutgoingDatagrams implements DatagramLink {
  private static final Logger LOG = LoggerFactory.getLogger(OutgoingDatagrams.class);
  private static final RecvByteBufAllocator ANY_SIZE =
      new FixedRecvByteBufAllocator(65_535).maxMessagesPerRead(64);
  private static final WriteBufferWaterMark QUEUE = new WriteBufferWaterMark(1 << 19, 1 << 20);

  /** A server may send an event for each of very many questions at once. */
  private static final int RECEIVE_BUFFER_BYTES = 4 << 20;

  private final NettyTransport transport;
  private final NettyLoop loop;
  private final InetSocketAddress peer;
  private final Listener listener;
  private @Nullable Channel channel;
  private @Nullable ChannelFuture lastWrite;
  private boolean closed;

  OutgoingDatagrams(
      NettyTransport transport, NettyLoop loop, InetSocketAddress peer, Listener listener) {
    this.transport = transport;
    this.loop = loop;
    this.peer = peer;
    this.listener = listener;
    open();
  }

  private void open() {
    Channel fresh;
    try {
      fresh = transport.newDatagramChannel(peer.getAddress());
    } catch (ChannelException | UnsupportedOperationException e) {
      report(e);
      return;
    }
    fresh.config().setRecvByteBufAllocator(ANY_SIZE).setWriteBufferWaterMark(QUEUE);
    fresh.config().setOption(ChannelOption.SO_RCVBUF, RECEIVE_BUFFER_BYTES);
    fresh.pipeline().addLast(new Receiver());
    // On its own loop a UDP channel is registered and connected at once.
    if (loop.eventLoop().register(fresh).isSuccess()) {
      channel = fresh;
      fresh
          .connect(peer)
          .addListener(ChannelFutureListener.FIRE_EXCEPTION_ON_FAILURE)
          .addListener(ChannelFutureListener.CLOSE_ON_FAILURE);
    }
  }

  @Override
  public void send(byte[] message) {
    if (closed) {
      return;
    }
    if (channel == null || !channel.isOpen()) {
      open();
    }
    if (channel != null && channel.isOpen() && channel.isWritable()) {
      lastWrite =
          channel
              .writeAndFlush(channel.alloc().ioBuffer(message.length).writeBytes(message))
              .addListener(ChannelFutureListener.FIRE_EXCEPTION_ON_FAILURE);
    }
  }

  @Override
  public void close() {
    closed = true;
    if (channel == null || !channel.isOpen()) {
      return;
    }
    if (lastWrite == null || lastWrite.isDone()) {
      // Deferred: if it closed during a read, Netty could go on reading a reused descriptor.
      channel.eventLoop().execute(channel::close);
    } else {
      lastWrite.addListener(ChannelFutureListener.CLOSE);
    }
  }

  private void report(Throwable cause) {
    loop.execute(
        () -> {
          if (!closed) {
            listener.failed(ErrorMessages.describe(cause));
          }
        });
  }

  private final class Receiver extends SimpleChannelInboundHandler<DatagramPacket> {
    @Override
    protected void channelRead0(ChannelHandlerContext context, DatagramPacket packet) {
      if (!closed) {
        listener.received(ByteBufUtil.getBytes(packet.content()));
      }
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
      if (cause instanceof IOException) {
        report(cause);
      } else {
        LOG.error("A datagram from {} could not be handled", peer, cause);
      }
    }
  }
}
