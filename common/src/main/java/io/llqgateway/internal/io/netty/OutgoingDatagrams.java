package io.llqgateway.internal.io.netty;

import io.llqgateway.client.Listener;
import io.llqgateway.internal.io.DatagramLink;
import io.llqgateway.internal.io.IpEndpoint;
import io.netty.buffer.ByteBuf;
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
import java.net.InetAddress;
import java.net.InetSocketAddress;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A UDP socket with one source address and one peer. If it could not be opened, each send tries
 * again.
 */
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

  /** The peer with its interface's number. */
  private InetSocketAddress recipient;

  private boolean connected;
  private boolean closed;

  OutgoingDatagrams(
      NettyTransport transport, NettyLoop loop, InetSocketAddress peer, Listener listener) {
    this.transport = transport;
    this.loop = loop;
    this.peer = peer;
    recipient = peer;
    this.listener = listener;
    open();
  }

  private void open() {
    Channel fresh;
    try {
      recipient = HostAddresses.withInterfaceIndex(peer);
      fresh = transport.newDatagramChannel(peer.getAddress());
    } catch (IOException | ChannelException | UnsupportedOperationException e) {
      report(e);
      return;
    }
    fresh.config().setRecvByteBufAllocator(ANY_SIZE).setWriteBufferWaterMark(QUEUE);
    fresh.config().setOption(ChannelOption.SO_RCVBUF, RECEIVE_BUFFER_BYTES);
    fresh.pipeline().addLast(new Receiver());
    // On its own loop a UDP channel is registered and connected at once.
    if (loop.eventLoop().register(fresh).isSuccess()) {
      channel = fresh;
      // The kernel gives a connected socket nothing from other senders.
      InetAddress source =
          listener.wantsOtherSenders() && !peer.getAddress().isAnyLocalAddress()
              ? HostAddresses.sourceFor(recipient)
              : null;
      connected = source == null;
      (connected ? fresh.connect(recipient) : fresh.bind(new InetSocketAddress(source, 0)))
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
      ByteBuf payload = channel.alloc().ioBuffer(message.length).writeBytes(message);
      lastWrite =
          channel
              .writeAndFlush(connected ? payload : new DatagramPacket(payload, recipient))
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

  @Override
  public SourceAddress checkSourceAddress() {
    if (channel == null
        || !channel.isOpen()
        || !(channel.localAddress() instanceof InetSocketAddress local)) {
      return SourceAddress.CURRENT;
    }
    if (HostAddresses.isMissing(local.getAddress())) {
      return SourceAddress.GONE;
    }
    InetAddress preferred = HostAddresses.sourceFor(recipient);
    return preferred == null || preferred.equals(local.getAddress())
        ? SourceAddress.CURRENT
        : SourceAddress.SUPERSEDED;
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
      if (closed) {
        return;
      }
      byte[] message = ByteBufUtil.getBytes(packet.content());
      if (connected || packet.sender().equals(recipient)) {
        listener.received(message);
      } else {
        listener.receivedFromOther(IpEndpoint.of(packet.sender()), message);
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
