package io.llqgateway.internal.transport.tcp;

import io.netty.channel.Channel;
import io.netty.channel.ChannelConfig;
import io.netty.channel.epoll.EpollChannelOption;
import io.netty.channel.epoll.EpollSocketChannel;
import io.netty.channel.socket.nio.NioChannelOption;
import java.time.Duration;
import jdk.net.ExtendedSocketOptions;

/** Has the kernel probe a quiet connection. LLQ over TCP has no message of its own for that. */
final class TcpKeepalive {
  /** Linux's default time between unanswered probes. */
  private static final int MAX_RETRY_SECONDS = 75;

  private TcpKeepalive() {}

  static void limitSilence(Channel channel, Duration limit) {
    // Linux's timers may fire an eighth late.
    int idle = (int) Math.max(1, limit.toSeconds() * 7 / 8);
    int retry = Math.min(idle, MAX_RETRY_SECONDS);
    ChannelConfig config = channel.config();
    if (channel instanceof EpollSocketChannel) {
      config.setOption(EpollChannelOption.TCP_KEEPIDLE, idle);
      config.setOption(EpollChannelOption.TCP_KEEPINTVL, retry);
    } else {
      config.setOption(NioChannelOption.of(ExtendedSocketOptions.TCP_KEEPIDLE), idle);
      config.setOption(NioChannelOption.of(ExtendedSocketOptions.TCP_KEEPINTERVAL), retry);
    }
  }
}
