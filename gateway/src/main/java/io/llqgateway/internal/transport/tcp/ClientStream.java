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
import java.time.Duration;

/** A client's connection, on which a message that was begun must be finished in time. */
final class ClientStream extends FramedStream {
  /** Buffered bytes that a connection may hold without charging the backlog budget. */
  private static final int UNCHARGED_BYTES = 2048;

  /** Netty has no event for the last buffered bytes being sent, so a timer counts them. */
  private static final Duration RECOUNT_INTERVAL = Duration.ofSeconds(1);

  /** Otherwise Linux queues megabytes of outdated changes for a client that does not read. */
  private static final long KERNEL_UNSENT_BYTES = 65_536;

  private final GatewayContext gateway;
  private final Alarm messageAlarm;
  private final Alarm recountAlarm;
  private long chargedBytes;

  ClientStream(Loop loop, Channel channel, GatewayContext gateway) {
    super(loop, channel);
    this.gateway = gateway;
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
    recount();
  }

  @Override
  protected void flushed() {
    recount();
  }

  /** Charges buffered bytes to the backlog budget. Growth past it resets the connection. */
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
      fail("there is no memory for its backlog");
      recount();
    } else if (held > 0) {
      recountAlarm.setWithin(RECOUNT_INTERVAL.toNanos());
    }
  }

  private void timeOut() {
    if (!isEnding()) {
      gateway.rejections().dropped(RejectionReason.MESSAGE_TIMEOUT);
      fail("a message was not finished in time");
    }
  }
}
