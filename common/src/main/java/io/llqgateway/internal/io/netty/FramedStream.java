package io.llqgateway.internal.io.netty;

import io.llqgateway.client.Listener;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.MessageStream;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.AdaptiveRecvByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOption;
import io.netty.channel.ChannelOutboundBuffer;
import io.netty.channel.RecvByteBufAllocator;
import io.netty.channel.WriteBufferWaterMark;
import io.netty.handler.ssl.SslCloseCompletionEvent;
import java.io.IOException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The last handler of any connection: reads and writes length-prefixed DNS messages. */
@SuppressWarnings("FutureReturnValueIgnored") // Failures arrive in exceptionCaught.
public class FramedStream extends ChannelInboundHandlerAdapter implements MessageStream {
  private static final Logger LOG = LoggerFactory.getLogger(FramedStream.class);

  /** Small, because a slow client is later sent one diff, not every queued change. */
  private static final WriteBufferWaterMark WATER_MARK = new WriteBufferWaterMark(8192, 32_768);

  /** The largest message that is offered to {@link #sendAlone}. */
  public static final int MAX_LONE_BYTES = 2048;

  private static final RecvByteBufAllocator READ_SIZES =
      new AdaptiveRecvByteBufAllocator(256, 1024, 16_384).maxMessagesPerRead(4);

  protected final Loop loop;
  protected final Channel channel;
  private final FrameReader frames = new FrameReader();
  private final Runnable flushTask = this::endTurn;
  private @Nullable Listener listener;
  private @Nullable String endReason;
  private boolean flushDue;
  private boolean paused;
  private boolean endReported;

  /** Input read before a pause took effect. Reading resumes only once it is delivered. */
  private @Nullable ByteBuf pending;

  private @Nullable Runnable afterPending;

  /** The only message of this turn so far. It is not yet in the pipeline. */
  private byte @Nullable [] lone;

  protected FramedStream(Loop loop, Channel channel) {
    this.loop = loop;
    this.channel = channel;
  }

  /** Sets a connection's options. Call it before the first read. */
  public static void configure(Channel channel) {
    channel.config().setWriteBufferWaterMark(WATER_MARK).setRecvByteBufAllocator(READ_SIZES);
    channel.config().setOption(ChannelOption.TCP_NODELAY, true);
    channel.config().setOption(ChannelOption.SO_KEEPALIVE, true);
  }

  /** Sets the listener. Call it once, after the channel is registered. */
  public final void deliverTo(Listener newListener) {
    listener = newListener;
    channel
        .closeFuture()
        .addListener(
            done -> {
              beginEnding("closed by the peer");
              ended();
              reportEnd();
            });
  }

  /** Gives the listener its last callback, in a later task. The socket may still be closing. */
  protected final void reportEnd() {
    Listener last = listener;
    if (last != null && !endReported) {
      endReported = true;
      loop.execute(() -> last.closed(Objects.requireNonNull(endReason)));
    }
  }

  /**
   * Frees the input now, because timers and queued tasks can keep this object alive for a while.
   */
  private void beginEnding(String reason) {
    if (endReason == null) {
      endReason = reason;
    }
    frames.clear();
    pending = null;
  }

  /** Called after input was read, with whether it completed a message. */
  protected void inputRead(boolean completedMessage) {}

  /** Called after {@link #close}, once the queued output is sent or has failed. */
  protected void finishClosing() {
    channel.close();
  }

  /** Called once the socket is closed. */
  protected void ended() {}

  /** Called after each flush. Some output may still be buffered. */
  protected void flushed() {}

  /**
   * May send the only message of a turn without the pipeline, and then returns true. No handler is
   * running when it is called.
   */
  protected boolean sendAlone(byte[] message) {
    return false;
  }

  /** The bytes of input that is not yet delivered, and of output that the socket has not taken. */
  protected long heldBytes() {
    ChannelOutboundBuffer unsent = channel.unsafe().outboundBuffer();
    return frames.heldBytes()
        + (pending == null ? 0 : pending.capacity())
        + (unsent == null ? 0 : unsent.totalPendingWriteBytes());
  }

  protected boolean isWithinMessage() {
    return frames.isWithinMessage();
  }

  protected final boolean isEnding() {
    return endReason != null;
  }

  @Override
  public final void send(byte[] message) {
    if (message.length > 0xffff) {
      throw new IllegalArgumentException("a message of " + message.length + " bytes has no frame");
    }
    if (endReason == null && channel.isActive()) {
      write(message);
    }
  }

  /** Queues a frame. All that one turn of the loop queues leaves in one write. */
  protected void write(byte[] message) {
    if (!flushDue && message.length <= MAX_LONE_BYTES) {
      lone = message;
    } else {
      queueLone();
      queue(message);
    }
    if (!flushDue) {
      flushDue = true;
      loop.execute(flushTask);
    }
    if (!channel.isWritable()) {
      // One read can produce megabytes of replies, so count the backlog before the turn ends.
      flush();
    }
  }

  private void queue(byte[] message) {
    ByteBuf frame = channel.alloc().ioBuffer(2 + message.length);
    channel.write(frame.writeShort(message.length).writeBytes(message), channel.voidPromise());
  }

  private void queueLone() {
    byte[] message = lone;
    lone = null;
    if (message != null && channel.isActive()) {
      queue(message);
    }
  }

  private void endTurn() {
    byte[] message = lone;
    lone = null;
    if (message != null && sendAlone(message)) {
      flushDue = false;
    } else {
      lone = message;
      flush();
    }
  }

  private void flush() {
    if (flushDue) {
      flushDue = false;
      queueLone();
      channel.flush();
      flushed();
    }
  }

  @Override
  public final boolean isWritable() {
    return endReason == null && channel.isWritable();
  }

  @Override
  public void setReading(boolean reading) {
    if (endReason == null && channel.isOpen()) {
      paused = !reading;
      channel.config().setAutoRead(reading && pending == null);
      if (reading && pending != null) {
        loop.execute(this::deliverPending);
      }
    }
  }

  private void deliverPending() {
    ByteBuf input = pending;
    if (input == null) {
      return;
    }
    deliver(input);
    if (!input.isReadable()) {
      pending = null;
      setReading(!paused);
      if (afterPending != null) {
        afterInput(afterPending);
      }
    }
  }

  /** Runs the task once every message that has been read is delivered. */
  protected final void afterInput(Runnable task) {
    afterPending = pending == null ? null : task;
    if (pending == null) {
      task.run();
    }
  }

  @Override
  public void close() {
    if (endReason != null) {
      return;
    }
    // Input that is left unread would turn the FIN into a reset.
    pending = null;
    setReading(true);
    beginEnding("closed");
    queueLone();
    if (channel.isActive()) {
      channel.writeAndFlush(Unpooled.EMPTY_BUFFER).addListener(written -> finishClosing());
    } else {
      reset(channel);
    }
  }

  @Override
  public final void abort() {
    fail("aborted");
  }

  /** Resets the connection. The first reason given is the one reported. */
  protected final void fail(String reason) {
    beginEnding(reason);
    flush();
    if (channel.isRegistered()) {
      reset(channel);
    }
  }

  /** Closes a registered channel with a TCP reset, and with no TLS close_notify. */
  public static void reset(Channel channel) {
    ChannelHandlerContext first = channel.pipeline().firstContext();
    if (channel.isActive()) {
      channel.config().setOption(ChannelOption.SO_LINGER, 0);
    }
    if (channel.isOpen()) {
      (first == null ? channel : first).close();
    }
  }

  @Override
  public final void channelRead(ChannelHandlerContext context, Object bytes) {
    ByteBuf input = (ByteBuf) bytes;
    try {
      if (pending == null) {
        deliver(input);
      }
      if (input.isReadable() && endReason == null && listener != null) {
        // A heap buffer, so that it needs no release when the connection ends.
        pending =
            (pending == null ? Unpooled.buffer(input.readableBytes()) : pending).writeBytes(input);
      }
    } finally {
      input.release();
    }
  }

  private void deliver(ByteBuf input) {
    boolean completed = false;
    while (endReason == null && listener != null) {
      byte[] message = paused ? null : frames.next(input);
      if (message == null) {
        inputRead(completed);
        break;
      }
      completed = true;
      listener.received(message);
    }
  }

  /** Sends the replies before a FIN that follows their queries can close the socket. */
  @Override
  public void channelReadComplete(ChannelHandlerContext context) {
    flush();
  }

  /** Reports after the flush, as bytes that TLS is moving between its queues are not counted. */
  @Override
  public final void channelWritabilityChanged(ChannelHandlerContext context) {
    if (isWritable()) {
      loop.execute(
          () -> {
            if (isWritable() && listener != null) {
              listener.writable();
            }
          });
    }
  }

  /** A close_notify is answered with ours and a FIN, whether or not the peer's FIN follows. */
  @Override
  public void userEventTriggered(ChannelHandlerContext context, Object event) {
    if (event instanceof SslCloseCompletionEvent notice && notice.isSuccess()) {
      afterInput(() -> loop.execute(channel::close));
    }
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    if (!(cause instanceof IOException) && !ErrorMessages.isTlsFault(cause)) {
      LOG.error("The connection with {} failed", channel.remoteAddress(), cause);
    }
    fail(ErrorMessages.describe(cause));
  }
}
