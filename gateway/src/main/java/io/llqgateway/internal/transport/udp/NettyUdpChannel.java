package io.llqgateway.internal.transport.udp;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.netty.ErrorMessages;
import io.llqgateway.internal.io.netty.NettyTransport;
import io.llqgateway.internal.transport.socket.KernelLimits;
import io.llqgateway.internal.transport.socket.Sockets;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.FixedRecvByteBufAllocator;
import io.netty.channel.WriteBufferWaterMark;
import io.netty.channel.epoll.EpollChannelOption;
import io.netty.channel.socket.DatagramChannel;
import io.netty.channel.socket.DatagramPacket;
import io.netty.channel.unix.UnixChannelOption;
import java.io.IOException;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A UDP socket behind an ordinary Netty channel, which works on every transport. */
final class NettyUdpChannel extends ChannelInboundHandlerAdapter implements UdpChannel {
  private static final Logger LOG = LoggerFactory.getLogger(NettyUdpChannel.class);
  private static final WriteBufferWaterMark WATER_MARK = new WriteBufferWaterMark(1 << 17, 1 << 18);

  /** Senders that cannot wait for {@link #isWritable} may queue this much before we drop. */
  private static final int MAX_QUEUED_BYTES = 4 << 20;

  private final DatagramChannel channel;
  private final List<UdpSocket> senders;
  private final UdpSocket reader;
  private final int scope;
  private final int bufferBytes;
  private final byte[] request = new byte[SLOT_BYTES];

  /** All the senders share the channel. The first one's loop reads it. */
  NettyUdpChannel(
      NettyTransport transport, InetSocketAddress address, int scope, List<UdpSocket> senders)
      throws IOException {
    this.senders = senders;
    this.scope = scope;
    reader = senders.get(0);
    channel = transport.newDatagramChannel(address.getAddress());
    boolean isNative = transport.kind() != NettyTransport.Kind.NIO;
    if (isNative) {
      channel.config().setOption(EpollChannelOption.MAX_DATAGRAM_PAYLOAD_SIZE, SLOT_BYTES);
      channel.config().setOption(UnixChannelOption.SO_REUSEPORT, true);
    }
    channel
        .config()
        .setReceiveBufferSize(KernelLimits.UDP_BUFFER_BYTES)
        .setSendBufferSize(KernelLimits.UDP_BUFFER_BYTES)
        .setWriteBufferWaterMark(WATER_MARK)
        .setAutoRead(false)
        .setRecvByteBufAllocator(
            new FixedRecvByteBufAllocator(SLOT_BYTES * (isNative ? RECEIVE_BATCH : 1))
                .maxMessagesPerRead(READS_PER_TURN));
    // Linux reports twice what it granted, and only the JDK corrects for that.
    bufferBytes =
        Math.min(channel.config().getReceiveBufferSize(), channel.config().getSendBufferSize())
            / (isNative ? 2 : 1);
    channel.pipeline().addLast(this);
    Sockets.bind(reader.loop(), channel, address);
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    DatagramPacket packet = (DatagramPacket) message;
    int length = Math.min(SLOT_BYTES, packet.content().readableBytes());
    packet.content().readBytes(request, 0, length);
    IpEndpoint from = IpEndpoint.of(packet.sender());
    packet.release();
    reader.received(from, request, length);
  }

  @Override
  public void channelReadComplete(ChannelHandlerContext context) {
    reader.flush();
  }

  @Override
  public void channelWritabilityChanged(ChannelHandlerContext context) {
    if (channel.isWritable()) {
      senders.forEach(UdpSocket::reportWritable);
    }
  }

  /** An error such as an unreachable client affects one datagram, so the socket stays open. */
  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    if (LOG.isDebugEnabled()) {
      LOG.debug("A datagram was lost on {}: {}", reader.local(), ErrorMessages.describe(cause));
    }
  }

  @Override
  @SuppressWarnings("FutureReturnValueIgnored") // Failures reach exceptionCaught.
  public boolean queue(IpEndpoint to, byte[] message, int length) {
    if (!channel.isWritable() && channel.bytesBeforeWritable() > MAX_QUEUED_BYTES) {
      return false;
    }
    InetSocketAddress recipient = recipient(to);
    ByteBuf payload = channel.alloc().directBuffer(length, length).writeBytes(message, 0, length);
    channel.write(new DatagramPacket(payload, recipient), channel.voidPromise());
    return true;
  }

  private InetSocketAddress recipient(IpEndpoint to) {
    InetAddress host = to.address();
    if (scope != 0 && host instanceof Inet6Address && host.isLinkLocalAddress()) {
      try {
        host = Inet6Address.getByAddress(null, host.getAddress(), scope);
      } catch (UnknownHostException e) {
        throw new IllegalStateException("an address of 16 bytes was refused", e);
      }
    }
    return new InetSocketAddress(host, to.port());
  }

  @Override
  public void flush() {
    channel.flush();
  }

  @Override
  public boolean isWritable() {
    return channel.isWritable();
  }

  @Override
  public int bufferBytes() {
    return bufferBytes;
  }

  @Override
  public void startReading() {
    channel.config().setAutoRead(true);
  }

  @Override
  public void close() {
    Sockets.close(channel);
  }
}
