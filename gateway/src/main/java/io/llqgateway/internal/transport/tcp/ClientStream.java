package io.llqgateway.internal.transport.tcp;

import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.netty.FramedStream;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.limits.MemoryBudget;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.settings.Options;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOption;
import io.netty.channel.epoll.EpollChannelOption;
import io.netty.channel.epoll.EpollSocketChannel;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.handler.ssl.SslHandler;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** A client's connection, on which a message that was begun must be finished in time. */
final class ClientStream extends FramedStream {
  /** Buffered bytes that a connection may hold without charging the backlog budget. */
  private static final int UNCHARGED_BYTES = 2048;

  /** Netty has no event for the last buffered bytes being sent, so a timer counts them. */
  private static final Duration RECOUNT_INTERVAL = Duration.ofSeconds(1);

  /** Otherwise Linux queues megabytes of outdated changes for a client that does not read. */
  private static final long KERNEL_UNSENT_BYTES = 65_536;

  /** Connections that are closing give up their output once the budget is this full. */
  private static final double SHARE_FOR_CLOSING = 0.75;

  private final GatewayContext gateway;
  private final @Nullable TlsRecordMeter tlsRecords;
  private final @Nullable DirectTlsWriter directWriter;
  private final Alarm messageAlarm;
  private final Alarm recountAlarm;
  private @Nullable LingeringClose lingering;
  private long chargedBytes;
  private boolean avoidsReset;

  ClientStream(Loop loop, Channel channel, GatewayContext gateway) {
    super(loop, channel);
    this.gateway = gateway;
    tlsRecords = channel.pipeline().get(TlsRecordMeter.class);
    directWriter = DirectTlsWriter.of(channel);
    TcpKeepalive.limitSilence(channel, gateway.get(Options.KEEPALIVE_INTERVAL));
    messageAlarm = new Alarm(loop, this::timeOut);
    recountAlarm = new Alarm(loop, this::recount);
    channel.config().setOption(ChannelOption.ALLOW_HALF_CLOSURE, true);
    if (channel instanceof EpollSocketChannel) {
      channel.config().setOption(EpollChannelOption.TCP_NOTSENT_LOWAT, KERNEL_UNSENT_BYTES);
    }
  }

  /** After the client's FIN, delivers its messages, flushes the replies, and then closes. */
  @Override
  @SuppressWarnings("FutureReturnValueIgnored") // Nothing is left to do if closing fails.
  public void userEventTriggered(ChannelHandlerContext context, Object event) {
    if (event instanceof ChannelInputShutdownEvent) {
      afterInput(
          () -> {
            channelReadComplete(context);
            loop.schedule(0, channel::close);
          });
    } else {
      super.userEventTriggered(context, event);
    }
  }

  @Override
  public void setReading(boolean reading) {
    super.setReading(reading);
    inputRead(false);
  }

  @Override
  public void setAvoidsReset(boolean avoid) {
    avoidsReset = avoid;
  }

  @Override
  public void close() {
    if (avoidsReset && !isEnding()) {

      lingering = new LingeringClose(loop, channel);
      super.close();
      // The subscriptions end now, however long the socket takes.
      reportEnd();
    } else {
      super.close();
    }
  }

  @Override
  protected void finishClosing() {
    if (lingering != null) {
      loop.execute(lingering::finish);
    } else {
      super.finishClosing();
    }
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    // Writes fail when their output is discarded, which is no reason for a reset.
    if (lingering == null) {
      super.exceptionCaught(context, cause);
    }
  }

  /** Input that ends within a TLS record causes no other callback. */
  @Override
  public void channelReadComplete(ChannelHandlerContext context) {
    super.channelReadComplete(context);
    if (tlsRecords != null) {
      inputRead(false);
    }
  }

  @Override
  protected long heldBytes() {
    return super.heldBytes() + unfinishedRecordBytes();
  }

  @Override
  protected boolean isWithinMessage() {
    return super.isWithinMessage() || unfinishedRecordBytes() > 0;
  }

  private int unfinishedRecordBytes() {
    int bytes = tlsRecords == null ? 0 : tlsRecords.heldBytes();
    return bytes > 0 && channel.pipeline().get(SslHandler.class) != null ? bytes : 0;
  }

  /** The message timeout runs only while we read, so that our own pause cannot trigger it. */
  @Override
  protected void inputRead(boolean completedMessage) {
    recount();
    boolean waiting = isWithinMessage() && channel.config().isAutoRead() && !isEnding();
    if (!waiting) {
      messageAlarm.cancel();
    } else if (completedMessage || !messageAlarm.isSet()) {
      messageAlarm.setIn(gateway.get(Options.MESSAGE_TIMEOUT));
    }
  }

  @Override
  protected void ended() {
    messageAlarm.cancel();
    recountAlarm.cancel();

    recount();
  }

  @Override
  protected boolean sendAlone(byte[] message) {
    if (directWriter == null || isEnding()) {
      return false;
    }
    DirectTlsWriter.Result result = directWriter.send(message);
    if (result == DirectTlsWriter.Result.BUFFERED) {
      recount();
    }
    return result != DirectTlsWriter.Result.DECLINED;
  }

  @Override
  protected void flushed() {
    recount();
  }

  /** Charges buffered bytes to the backlog budget. Growth past it ends the connection. */
  private void recount() {
    long held = channel.isOpen() ? Math.max(0, heldBytes() - UNCHARGED_BYTES) : 0;
    if (held == 0 && chargedBytes == 0) {
      return;
    }
    MemoryBudget backlog = gateway.admission().backlog();
    long growth = held - chargedBytes;
    backlog.add(growth);
    chargedBytes = held;
    if (growth > 0 && !backlog.fits(0) && !isEnding()) {
      gateway.rejections().dropped(RejectionReason.MAX_BACKLOG_BYTES);
      end("there is no memory for its backlog");
      recount();
    } else if (held > 0 && lingering != null && !backlog.fits(0, SHARE_FOR_CLOSING)) {
      lingering.discardBuffers();
      backlog.add(-chargedBytes);
      chargedBytes = 0;
    } else if (held > 0) {
      recountAlarm.setWithin(RECOUNT_INTERVAL.toNanos());
    }
  }

  private void end(String reason) {
    if (avoidsReset) {
      close();
    } else {
      fail(reason);
      LingeringClose.removeTls(channel);
    }
  }

  private void timeOut() {
    if (!isEnding()) {
      gateway.rejections().dropped(RejectionReason.MESSAGE_TIMEOUT);
      end("a message was not finished in time");
    }
  }
}
