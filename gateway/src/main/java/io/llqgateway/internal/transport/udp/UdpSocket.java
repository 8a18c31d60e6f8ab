package io.llqgateway.internal.transport.udp;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.netty.NettyLoop;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.limits.Rejections;
import io.llqgateway.internal.server.connection.ReplyPath;
import io.llqgateway.internal.transport.socket.ServingLoop;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Sends and receives for one loop on one local address. It outlives its {@link UdpChannel}, so that
 * LLQs survive when the address is removed and added again. While there is no channel, it drops
 * what it is asked to send.
 */
final class UdpSocket implements ReplyPath {
  private static final Logger LOG = LoggerFactory.getLogger(UdpSocket.class);

  private final UdpAddress address;
  private final ServingLoop serving;
  private final Rejections rejections;
  private final Runnable endOfTurn = this::endTurn;
  private volatile @Nullable UdpChannel channel;
  private int unflushed;
  private boolean endOfTurnDue;

  /** The channel flushes after each batch that it reads, so replies need no task for that. */
  private boolean receiving;

  UdpSocket(UdpAddress address, ServingLoop serving, Rejections rejections) {
    this.address = address;
    this.serving = serving;
    this.rejections = rejections;
  }

  NettyLoop loop() {
    return serving.loop();
  }

  void attach(UdpChannel newChannel) {
    channel = newChannel;
  }

  void detach() {
    UdpChannel old = channel;
    channel = null;
    if (old != null && !old.isWritable()) {
      reportWritable();
    }
  }

  /** Any thread may call. */
  void reportWritable() {
    loop()
        .execute(
            () -> {
              if (isWritable()) {
                serving.frontend().writable(this);
              }
            });
  }

  void received(IpEndpoint from, byte[] buffer, int length) {
    if (length > UdpChannel.MAX_REQUEST_BYTES) {
      rejections.dropped(RejectionReason.MALFORMED, from, null);
      return;
    }
    if (from.isIpv6LinkLocal() && address.isOnWrongLink(from)) {
      rejections.dropped(RejectionReason.NOT_ALLOWED, from, null);
      return;
    }
    receiving = true;
    try {
      serving.frontend().datagram(this, from, buffer, length);
    } catch (RuntimeException e) {
      // Caught here, the rest of the batch is still delivered.
      LOG.error("A datagram from {} could not be handled", from, e);
    } finally {
      receiving = false;
    }
  }

  @Override
  public void send(IpEndpoint to, byte[] message, int length) {
    UdpChannel out = channel;
    if (out == null) {
      return;
    }
    if (!out.queue(to, message, length)) {
      rejections.dropped(RejectionReason.SOCKET_FULL, to, null);
    } else if (++unflushed == UdpChannel.SEND_BATCH) {
      flush();
    } else if (!receiving && !endOfTurnDue) {
      endOfTurnDue = true;
      loop().execute(endOfTurn);
    }
  }

  private void endTurn() {
    endOfTurnDue = false;
    flush();
  }

  void flush() {
    UdpChannel out = channel;
    if (unflushed > 0 && out != null) {
      out.flush();
    }
    unflushed = 0;
  }

  @Override
  public IpEndpoint local() {
    return address.local();
  }

  @Override
  public boolean isWritable() {
    UdpChannel out = channel;
    return out == null || out.isWritable();
  }
}
