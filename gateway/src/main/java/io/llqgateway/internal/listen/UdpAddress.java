package io.llqgateway.internal.listen;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.limits.Rejections;
import io.llqgateway.internal.netty.NettyTransport;
import io.netty.channel.Channel;
import io.netty.channel.ChannelException;
import io.netty.channel.ChannelOption;
import io.netty.channel.FixedRecvByteBufAllocator;
import io.netty.channel.WriteBufferWaterMark;
import io.netty.channel.epoll.EpollChannelOption;
import io.netty.channel.socket.DatagramChannel;
import io.netty.channel.unix.UnixChannelOption;
import io.netty.channel.uring.IoUringChannelOption;
import java.io.IOException;
import java.net.Inet6Address;
import java.net.InetSocketAddress;
import java.net.StandardProtocolFamily;
import java.util.ArrayList;
import java.util.List;

/**
 * The UDP sockets of one local address and port: one for each loop, which the kernel spreads
 * clients over, or on NIO one that all loops share. It can be closed and bound again.
 */
final class UdpAddress {
  /** Datagrams that one system call receives at most. */
  private static final int RECEIVE_BATCH = 32;

  /** More than a turn of fan-out sends, so that its acknowledgements do not pile up. */
  private static final int READS_PER_TURN = 2048;

  /** One byte over the limit, by which a datagram that was cut short shows. */
  private static final int SLOT_BYTES = DatagramReader.MAX_REQUEST_BYTES + 1;

  private static final WriteBufferWaterMark WATER_MARK = new WriteBufferWaterMark(1 << 17, 1 << 18);

  private final List<UdpSocket> sockets;
  private final Rejections rejections;
  private final IpEndpoint local;
  private final List<DatagramChannel> channels = new ArrayList<>();
  private int bufferBytes;

  UdpAddress(IpEndpoint local, List<ServingLoop> loops, Rejections rejections) {
    this.local = local;
    this.rejections = rejections;
    sockets = loops.stream().map(loop -> new UdpSocket(this, loop, rejections)).toList();
  }

  IpEndpoint local() {
    return local;
  }

  UdpSocket socket(int loop) {
    return sockets.get(loop);
  }

  void bind(NettyTransport transport, InetSocketAddress address) throws IOException {
    try {
      requireUnused(address);
      if (transport.kind() == NettyTransport.Kind.NIO) {
        open(transport, address, sockets);
      } else {
        for (UdpSocket socket : sockets) {
          open(transport, address, List.of(socket));
        }
      }
    } catch (IOException | ChannelException | UnsupportedOperationException e) {
      close();
      throw new IOException(e);
    }
  }

  /** With SO_REUSEPORT we would share the port with another process in silence. */
  private static void requireUnused(InetSocketAddress address) throws IOException {
    try (var probe =
        java.nio.channels.DatagramChannel.open(
            address.getAddress() instanceof Inet6Address
                ? StandardProtocolFamily.INET6
                : StandardProtocolFamily.INET)) {
      probe.bind(address);
    }
  }

  private void open(NettyTransport transport, InetSocketAddress address, List<UdpSocket> users)
      throws IOException {
    DatagramChannel channel = transport.newDatagramChannel(address.getAddress());
    boolean isNative = transport.kind() != NettyTransport.Kind.NIO;
    if (isNative) {
      ChannelOption<Integer> slot =
          transport.kind() == NettyTransport.Kind.EPOLL
              ? EpollChannelOption.MAX_DATAGRAM_PAYLOAD_SIZE
              : IoUringChannelOption.MAX_DATAGRAM_PAYLOAD_SIZE;
      channel.config().setOption(slot, SLOT_BYTES);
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
    channel.pipeline().addLast(new DatagramReader(users, rejections));
    Sockets.bind(users.get(0).serving().loop(), channel, address);
    channels.add(channel);
    int scope = LocalAddress.on("", address.getAddress()).scope();
    users.forEach(user -> user.attach(channel, scope));
  }

  /** The smaller of the two buffers that the kernel granted. */
  int bufferBytes() {
    return bufferBytes;
  }

  void startReading() {
    for (Channel channel : channels) {
      channel.config().setAutoRead(true);
    }
  }

  void close() {
    sockets.forEach(UdpSocket::detach);
    channels.forEach(Sockets::close);
    channels.clear();
  }
}
