package io.llqgateway.internal.io.netty;

import io.llqgateway.internal.io.DatagramLink;
import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.io.MulticastLink;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.io.TlsPeer;
import io.netty.channel.Channel;
import io.netty.channel.ChannelException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.List;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The real outgoing sockets of one loop. Use it on that loop only. */
public final class NettyNetwork implements Network {
  private final NettyTransport transport;
  private final NettyLoop loop;

  /** The loop must be one that the transport made. */
  public NettyNetwork(NettyTransport transport, NettyLoop loop) {
    this.transport = transport;
    this.loop = loop;
  }

  @Override
  public NettyLoop loop() {
    return loop;
  }

  @Override
  public Network on(Loop other) {
    return new NettyNetwork(transport, (NettyLoop) other);
  }

  @Override
  public DatagramLink openDatagram(InetSocketAddress peer, DatagramLink.Listener listener) {
    requireLoop();
    return transport.kind() == NettyTransport.Kind.EPOLL && listener.isBrief()
        ? new EpollDatagrams(loop, peer, listener)
        : new OutgoingDatagrams(transport, loop, peer, listener);
  }

  @Override
  public MessageStream connect(
      InetSocketAddress peer, @Nullable TlsPeer tls, MessageStream.Listener listener) {
    requireLoop();
    Channel channel;
    try {
      channel = transport.newSocketChannel();
    } catch (ChannelException e) {
      return neverOpened(e, listener);
    }
    OutgoingStream stream = new OutgoingStream(loop, channel, peer, tls, listener);
    // The loop may be amid events that it has yet to deliver by descriptor. One may be for a socket
    // that has just been closed, and whose descriptor this one has.
    loop.execute(() -> stream.start(loop.eventLoop(), transport.clientTls()));
    return stream;
  }

  @Override
  public void resolve(String host, Consumer<List<InetAddress>> callback) {
    Consumer<List<InetAddress>> onLoop = found -> loop.execute(() -> callback.accept(found));
    InetAddress literal = IpLiterals.parse(host);
    if (literal != null) {
      onLoop.accept(List.of(literal));
      return;
    }
    try {
      transport.lookups().execute(() -> onLoop.accept(lookUp(host)));
    } catch (RejectedExecutionException e) {
      onLoop.accept(List.of());
    }
  }

  private static List<InetAddress> lookUp(String host) {
    try {
      return List.of(InetAddress.getAllByName(host));
    } catch (UnknownHostException e) {
      return List.of();
    }
  }

  @Override
  public MulticastLink joinMulticast(
      String interfaceName, List<InetSocketAddress> groups, MulticastLink.Listener listener) {
    requireLoop();
    return new InterfaceMembership(transport, loop, interfaceName, groups, listener);
  }

  private void requireLoop() {
    if (!loop.eventLoop().inEventLoop()) {
      throw new IllegalStateException("a socket must be opened on its own loop");
    }
  }

  private MessageStream neverOpened(Throwable cause, MessageStream.Listener listener) {
    loop.execute(() -> listener.closed(ErrorMessages.describe(cause)));
    return new FailedStream();
  }

  /** The stream that is returned when no socket could be opened. It does nothing. */
  private static final class FailedStream implements MessageStream {
    @Override
    public void send(byte[] message) {}

    @Override
    public boolean isWritable() {
      return false;
    }

    @Override
    public void setReading(boolean reading) {}

    @Override
    public void close() {}

    @Override
    public void abort() {}
  }
}
