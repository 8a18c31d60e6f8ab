package io.llqgateway.internal.io.netty;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.MulticastLink;
import io.netty.buffer.ByteBufUtil;
import io.netty.channel.ChannelException;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOption;
import io.netty.channel.FixedRecvByteBufAllocator;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.channel.socket.DatagramChannel;
import io.netty.channel.socket.DatagramChannelConfig;
import io.netty.channel.socket.DatagramPacket;
import io.netty.channel.unix.IntegerUnixChannelOption;
import java.io.IOException;
import java.net.Inet4Address;
import java.net.Inet6Address;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A socket in one multicast group on one interface. It is bound to the group's address, so it takes
 * no unicast from another program on the same port, and no packet of another link.
 */
@SuppressWarnings("FutureReturnValueIgnored") // Each step's result is checked, or has a listener.
final class GroupSocket {
  private static final Logger LOG = LoggerFactory.getLogger(GroupSocket.class);
  private static final int HOP_LIMIT = 255;

  // On epoll, Netty's own setting for the hop limit is the one for unicast.
  private static final ChannelOption<Integer> LINUX_IPV4_HOPS =
      new IntegerUnixChannelOption("IP_MULTICAST_TTL", 0, 33);
  private static final ChannelOption<Integer> LINUX_IPV6_HOPS =
      new IntegerUnixChannelOption("IPV6_MULTICAST_HOPS", 41, 18);

  /** The most that RFC 6762 §17 allows. */
  private static final int MAX_MESSAGE_BYTES = 9000;

  private static final int RECEIVE_BUFFER_BYTES = 1 << 20;

  private final DatagramChannel channel;
  private final InetSocketAddress group;
  private @Nullable String sendFailure;
  private boolean closed;

  /** Call it on the loop, where each step completes at once. */
  GroupSocket(
      NettyTransport transport,
      NettyLoop loop,
      NetworkInterface device,
      InetSocketAddress address,
      MulticastLink.Listener listener)
      throws IOException {
    group =
        address.getAddress() instanceof Inet6Address
            ? new InetSocketAddress(
                Inet6Address.getByAddress(
                    null, address.getAddress().getAddress(), device.getIndex()),
                address.getPort())
            : address;
    try {
      channel = transport.newDatagramChannel(group.getAddress());
    } catch (ChannelException | UnsupportedOperationException e) {
      throw new IOException(ErrorMessages.describe(e), e);
    }
    try {
      require(loop.eventLoop().register(channel));
      channel.pipeline().addLast(new Receiver(listener));
      DatagramChannelConfig config = channel.config();
      config.setRecvByteBufAllocator(
          new FixedRecvByteBufAllocator(MAX_MESSAGE_BYTES).maxMessagesPerRead(16));
      config.setReuseAddress(true).setReceiveBufferSize(RECEIVE_BUFFER_BYTES);
      config.setNetworkInterface(device);
      if (transport.kind() == NettyTransport.Kind.EPOLL) {
        config.setOption(isIpv4() ? LINUX_IPV4_HOPS : LINUX_IPV6_HOPS, HOP_LIMIT);
      } else {
        config.setTimeToLive(HOP_LIMIT);
      }
      require(channel.bind(group));
      require(channel.joinGroup(group, device));
    } catch (IOException | ChannelException e) {
      channel.close();
      throw new IOException(ErrorMessages.describe(e), e);
    }
  }

  private static void require(ChannelFuture step) throws IOException {
    if (step.cause() != null) {
      throw new IOException(ErrorMessages.describe(step.cause()), step.cause());
    }
  }

  boolean isIpv4() {
    return group.getAddress() instanceof Inet4Address;
  }

  /** Why the last message did not leave, or null if it did. */
  @Nullable String sendFailure() {
    return sendFailure;
  }

  void send(byte[] message) {
    if (!channel.isWritable()) {
      sendFailure = "its queue is full";
      return;
    }
    channel
        .writeAndFlush(
            new DatagramPacket(channel.alloc().ioBuffer(message.length).writeBytes(message), group))
        .addListener(
            sent -> sendFailure = sent.isSuccess() ? null : ErrorMessages.describe(sent.cause()));
  }

  void close() {
    closed = true;
    // Deferred: if it closed during a read, Netty could go on reading a reused descriptor.
    if (!channel.eventLoop().isShuttingDown()) {
      channel.eventLoop().execute(channel::close);
    }
  }

  private final class Receiver extends SimpleChannelInboundHandler<DatagramPacket> {
    private final MulticastLink.Listener listener;

    Receiver(MulticastLink.Listener listener) {
      this.listener = listener;
    }

    @Override
    protected void channelRead0(ChannelHandlerContext context, DatagramPacket packet) {
      if (!closed) {
        listener.received(IpEndpoint.of(packet.sender()), ByteBufUtil.getBytes(packet.content()));
      }
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
      if (!(cause instanceof IOException)) {
        LOG.error("A datagram to {} could not be handled", group, cause);
      }
    }
  }
}
