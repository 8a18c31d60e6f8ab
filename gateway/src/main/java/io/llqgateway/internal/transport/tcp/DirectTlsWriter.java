package io.llqgateway.internal.transport.tcp;

import io.llqgateway.internal.io.netty.FramedStream;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundBuffer;
import io.netty.channel.epoll.EpollSocketChannel;
import io.netty.channel.unix.Socket;
import io.netty.handler.ssl.ReferenceCountedOpenSslEngine;
import io.netty.handler.ssl.SslHandler;
import io.netty.util.concurrent.FastThreadLocal;
import java.io.IOException;
import java.nio.ByteBuffer;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * Encrypts one small message with BoringSSL and writes it to an epoll socket, without Netty's
 * pipeline. A fan-out visits each session once, so each of the pipeline's many objects would be a
 * CPU cache miss.
 *
 * <p>It writes only while Netty holds no output, and hands Netty whatever the engine or the socket
 * does not take. So records stay in order, and Netty still handles a full or broken socket.
 */
@SuppressWarnings("FutureReturnValueIgnored") // Failures arrive in exceptionCaught.
final class DirectTlsWriter {
  /** What became of a message. */
  enum Result {
    SENT,
    /** Netty has the rest. */
    BUFFERED,
    /** Nothing was done. */
    DECLINED
  }

  private record Buffers(ByteBuffer frame, ByteBuffer records) {}

  private static final FastThreadLocal<Buffers> BUFFERS =
      new FastThreadLocal<>() {
        @Override
        protected Buffers initialValue() {
          int frameBytes = 2 + FramedStream.MAX_LONE_BYTES;
          return new Buffers(
              ByteBuffer.allocateDirect(frameBytes), ByteBuffer.allocateDirect(2 * frameBytes));
        }
      };

  private final Channel channel;
  private final ChannelHandlerContext tls;
  private final SSLEngine engine;
  private final Socket socket;

  private DirectTlsWriter(
      Channel channel, ChannelHandlerContext tls, SSLEngine engine, Socket socket) {
    this.channel = channel;
    this.tls = tls;
    this.engine = engine;
    this.socket = socket;
  }

  /** Null unless the connection has both BoringSSL and epoll. */
  static @Nullable DirectTlsWriter of(Channel channel) {
    SslHandler handler = channel.pipeline().get(SslHandler.class);
    return handler != null
            && handler.engine() instanceof ReferenceCountedOpenSslEngine
            && channel instanceof EpollSocketChannel epoll
            && epoll.fd() instanceof Socket socket
        ? new DirectTlsWriter(
            channel, channel.pipeline().context(handler), handler.engine(), socket)
        : null;
  }

  /** Call it on the connection's loop, and from no handler. */
  Result send(byte[] message) {
    ChannelOutboundBuffer unsent = channel.unsafe().outboundBuffer();
    if (unsent == null || unsent.totalPendingWriteBytes() > 0 || !socket.isOpen()) {
      return Result.DECLINED;
    }
    Buffers buffers = BUFFERS.get();
    ByteBuffer frame = buffers.frame.clear().putShort((short) message.length).put(message).flip();
    ByteBuffer records = buffers.records.clear();
    try {
      engine.wrap(frame, records);
    } catch (SSLException e) {
      tls.fireExceptionCaught(e);
      return Result.BUFFERED;
    }
    records.flip().position(write(records));
    if (!records.hasRemaining() && !frame.hasRemaining()) {
      return Result.SENT;
    }
    if (records.hasRemaining()) {
      tls.writeAndFlush(copy(records), channel.voidPromise());
    }
    if (frame.hasRemaining()) {
      channel.writeAndFlush(copy(frame), channel.voidPromise());
    }
    return Result.BUFFERED;
  }

  private int write(ByteBuffer records) {
    try {
      return records.hasRemaining() ? socket.send(records, 0, records.limit()) : 0;
    } catch (IOException e) {
      // Netty's own write then fails too, and ends the connection.
      return 0;
    }
  }

  private ByteBuf copy(ByteBuffer bytes) {
    return channel.alloc().ioBuffer(bytes.remaining()).writeBytes(bytes);
  }
}
