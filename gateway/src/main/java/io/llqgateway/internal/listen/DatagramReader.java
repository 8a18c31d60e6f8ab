package io.llqgateway.internal.listen;

import io.llqgateway.internal.limits.Reason;
import io.llqgateway.internal.limits.Rejections;
import io.llqgateway.internal.netty.Failures;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.socket.DatagramPacket;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Hands a UDP channel's datagrams to the frontend of its loop, in one reused array. */
final class DatagramReader extends ChannelInboundHandlerAdapter {
  static final int MAX_REQUEST_BYTES = 9000;

  private static final Logger LOG = LoggerFactory.getLogger(DatagramReader.class);

  private final List<UdpSocket> users;
  private final UdpSocket own;
  private final Rejections rejections;
  private final byte[] request = new byte[MAX_REQUEST_BYTES];

  /** The users are all who send through the channel. The first is on the channel's loop. */
  DatagramReader(List<UdpSocket> users, Rejections rejections) {
    this.users = users;
    this.rejections = rejections;
    own = users.get(0);
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    DatagramPacket packet = (DatagramPacket) message;
    try {
      ByteBuf payload = packet.content();
      int length = payload.readableBytes();
      if (length > MAX_REQUEST_BYTES || packet.sender().getPort() == 0) {
        rejections.dropped(Reason.MALFORMED);
      } else {
        payload.readBytes(request, 0, length);
        own.received(packet.sender(), request, length);
      }
    } catch (RuntimeException e) {
      // Caught here, the rest of the batch is still delivered.
      LOG.error("A datagram from {} could not be handled", packet.sender(), e);
    } finally {
      packet.release();
    }
  }

  @Override
  public void channelReadComplete(ChannelHandlerContext context) {
    own.flush();
  }

  @Override
  public void channelWritabilityChanged(ChannelHandlerContext context) {
    if (context.channel().isWritable()) {
      users.forEach(UdpSocket::reportWritable);
    }
  }

  /** One client's address being unreachable is no fault of the socket. */
  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    if (LOG.isDebugEnabled()) {
      LOG.debug("A datagram was lost on {}: {}", own.local(), Failures.describe(cause));
    }
  }
}
