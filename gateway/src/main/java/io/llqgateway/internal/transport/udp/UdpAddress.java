package io.llqgateway.internal.transport.udp;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.netty.NettyTransport;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.transport.socket.LinkAccess;
import io.llqgateway.internal.transport.socket.LocalAddress;
import io.llqgateway.internal.transport.socket.ServingLoop;
import io.netty.channel.ChannelException;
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
public final class UdpAddress {
  private final List<UdpSocket> sockets;
  private final IpEndpoint local;
  private final List<UdpChannel> channels = new ArrayList<>();
  private final GatewayContext gateway;
  private volatile int scope;
  private int bufferBytes;

  UdpAddress(IpEndpoint local, List<ServingLoop> loops, GatewayContext gateway) {
    this.gateway = gateway;
    this.local = local;
    sockets = loops.stream().map(loop -> new UdpSocket(this, loop, gateway.rejections())).toList();
  }

  IpEndpoint local() {
    return local;
  }

  boolean isOnWrongLink(IpEndpoint client) {
    return LinkAccess.isOnWrongLink(gateway, client, scope);
  }

  public UdpSocket socket(int loop) {
    return sockets.get(loop);
  }

  void bind(NettyTransport transport, InetSocketAddress address) throws IOException {
    scope = LocalAddress.on("", address.getAddress()).scope();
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

  /** Binds once without SO_REUSEPORT, which would hide that another process has the port. */
  private static void requireUnused(InetSocketAddress address) throws IOException {
    try (var probe =
        java.nio.channels.DatagramChannel.open(
            address.getAddress() instanceof Inet6Address
                ? StandardProtocolFamily.INET6
                : StandardProtocolFamily.INET)) {
      probe.bind(address);
    }
  }

  private void open(NettyTransport transport, InetSocketAddress address, List<UdpSocket> senders)
      throws IOException {

    UdpChannel channel =
        transport.kind() == NettyTransport.Kind.EPOLL && NativePackets.isAvailable()
            ? new EpollUdpChannel(address, scope, senders.get(0))
            : new NettyUdpChannel(transport, address, scope, senders);
    bufferBytes = channel.bufferBytes();
    channels.add(channel);
    senders.forEach(sender -> sender.attach(channel));
  }

  /** The smaller of the two buffers that the kernel granted. */
  int bufferBytes() {
    return bufferBytes;
  }

  void startReading() {
    channels.forEach(UdpChannel::startReading);
  }

  void close() {
    sockets.forEach(UdpSocket::detach);
    channels.forEach(UdpChannel::close);
    channels.clear();
  }
}
