package io.llqgateway.internal.listen;

import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.Policy;
import io.llqgateway.internal.limits.Reason;
import io.llqgateway.internal.netty.FramedStream;
import io.llqgateway.internal.settings.Options;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOption;
import io.netty.channel.socket.ChannelInputShutdownEvent;

/** A client's connection, on which a message that was begun must be finished in time. */
final class ClientStream extends FramedStream {
  private final Policy policy;
  private final Alarm messageAlarm;

  ClientStream(Loop loop, Channel channel, Policy policy) {
    super(loop, channel);
    this.policy = policy;
    messageAlarm = new Alarm(loop, this::timeOut);
    channel.config().setOption(ChannelOption.ALLOW_HALF_CLOSURE, true);
  }

  /** The client's FIN ends the connection after a turn, in which io_uring sends what is queued. */
  @Override
  @SuppressWarnings("FutureReturnValueIgnored") // Nothing is left to do if closing fails.
  public void userEventTriggered(ChannelHandlerContext context, Object event) {
    if (event instanceof ChannelInputShutdownEvent) {
      channelReadComplete(context);
      loop.schedule(0, channel::close);
    } else {
      super.userEventTriggered(context, event);
    }
  }

  @Override
  public void setReading(boolean reading) {
    super.setReading(reading);
    progressed(false);
  }

  /** The clock runs only while we read: a client is not to blame for a pause of ours. */
  @Override
  protected void progressed(boolean completedMessage) {
    boolean waiting = isWithinMessage() && channel.config().isAutoRead() && !isEnding();
    if (!waiting) {
      messageAlarm.cancel();
    } else if (completedMessage || !messageAlarm.isSet()) {
      messageAlarm.setIn(policy.get(Options.MESSAGE_TIMEOUT));
    }
  }

  @Override
  protected void ended() {
    messageAlarm.cancel();
  }

  private void timeOut() {
    if (!isEnding()) {
      policy.rejections().dropped(Reason.MESSAGE_TIMEOUT);
      fail("a message was not finished in time");
    }
  }
}
