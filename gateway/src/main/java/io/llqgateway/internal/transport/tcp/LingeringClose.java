package io.llqgateway.internal.transport.tcp;

import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Loop;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.socket.DuplexChannel;
import io.netty.handler.ssl.SslHandler;
import java.time.Duration;

/**
 * Closes a connection without ever causing a reset. The kernel answers input to a closed socket
 * with one, so the socket stays open, and its input is discarded, until the client has closed too.
 */
@SuppressWarnings("FutureReturnValueIgnored") // The deadline closes the socket in any case.
final class LingeringClose {
  /** How long the client gets to read what is queued before close_notify. */
  private static final Duration FLUSH_TIMEOUT = Duration.ofMinutes(10);

  private static final Duration READ_AFTER_FIN = Duration.ofSeconds(1);

  private final Channel channel;
  private final Alarm deadline;

  LingeringClose(Loop loop, Channel channel) {
    this.channel = channel;
    deadline = new Alarm(loop, channel::close);
    deadline.setIn(FLUSH_TIMEOUT);
    channel.closeFuture().addListener(closed -> deadline.cancel());
  }

  /** Sends close_notify and a FIN, once the queued output has been sent. */
  void finish() {
    SslHandler tls = channel.pipeline().get(SslHandler.class);
    ChannelFuture sent = tls == null ? channel.newSucceededFuture() : tls.closeOutbound();
    // The engine would take further input for an error, and close the socket.
    removeTls(channel);
    sent.addListener(
        done -> {
          if (channel.isOpen()) {
            discardBuffers();
            deadline.setIn(READ_AFTER_FIN);
          }
        });
  }

  /**
   * Frees the queued output and the TLS engine, and sends a FIN after what the kernel has taken.
   */
  void discardBuffers() {
    if (channel instanceof DuplexChannel socket && !socket.isOutputShutdown()) {
      socket.shutdownOutput();
    }
    removeTls(channel);
  }

  /** Frees the TLS engine now. When a socket closes, Netty does that only in a later task. */
  static void removeTls(Channel channel) {
    if (channel.pipeline().get(SslHandler.class) != null) {
      channel.pipeline().remove(SslHandler.class);
    }
  }
}
