package io.llqgateway.internal.listen;

import io.llqgateway.internal.downstream.ReplyPath;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.limits.Reason;
import io.llqgateway.internal.limits.Rejections;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.socket.DatagramPacket;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import org.jspecify.annotations.Nullable;

/**
 * One loop's way out through one local address. It outlives the channel beneath it, so that LLQs
 * survive an address that goes and returns; in between it loses what it is given, as a link would.
 */
final class UdpSocket implements ReplyPath {
  /** Datagrams that leave in one system call. More would only delay the first of them. */
  private static final int SEND_BATCH = 64;

  /** Senders that cannot wait for {@link #isWritable} may queue this much before we drop. */
  private static final int MAX_QUEUED_BYTES = 4 << 20;

  private final UdpAddress address;
  private final ServingLoop serving;
  private final Rejections rejections;
  private final Runnable endOfTurn = this::endTurn;
  private volatile @Nullable Channel channel;
  private volatile int scope;
  private @Nullable IpEndpoint asker;
  private @Nullable InetSocketAddress askerAddress;
  private int unflushed;
  private boolean endOfTurnDue;

  UdpSocket(UdpAddress address, ServingLoop serving, Rejections rejections) {
    this.address = address;
    this.serving = serving;
    this.rejections = rejections;
  }

  ServingLoop serving() {
    return serving;
  }

  void attach(Channel newChannel, int newScope) {
    scope = newScope;
    channel = newChannel;
  }

  void detach() {
    Channel old = channel;
    channel = null;
    if (old != null && !old.isWritable()) {
      reportWritable();
    }
  }

  /** Any thread may call. */
  void reportWritable() {
    serving
        .loop()
        .execute(
            () -> {
              if (isWritable()) {
                serving.frontend().writable(this);
              }
            });
  }

  /** Remembers the sender's address, which an answer on the spot then need not build again. */
  void received(InetSocketAddress sender, byte[] buffer, int length) {
    IpEndpoint from = IpEndpoint.of(sender);
    asker = from;
    askerAddress = sender;
    serving.frontend().datagram(this, from, buffer, length);
  }

  @Override
  @SuppressWarnings("FutureReturnValueIgnored") // Failures reach the DatagramReader.
  public void send(IpEndpoint to, byte[] message, int length) {
    Channel out = channel;
    if (out == null) {
      return;
    }
    if (!out.isWritable() && out.bytesBeforeWritable() > MAX_QUEUED_BYTES) {
      rejections.dropped(Reason.SOCKET_FULL);
      return;
    }
    InetSocketAddress recipient = recipient(to);
    ByteBuf payload = out.alloc().directBuffer(length, length).writeBytes(message, 0, length);
    out.write(new DatagramPacket(payload, recipient), out.voidPromise());
    if (++unflushed == SEND_BATCH) {
      flush();
    } else if (!endOfTurnDue) {
      endOfTurnDue = true;
      serving.loop().execute(endOfTurn);
    }
  }

  private InetSocketAddress recipient(IpEndpoint to) {
    if (askerAddress != null && to.equals(asker)) {
      return askerAddress;
    }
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

  private void endTurn() {
    endOfTurnDue = false;
    flush();
  }

  void flush() {
    Channel out = channel;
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
    Channel out = channel;
    return out == null || out.isWritable();
  }
}
