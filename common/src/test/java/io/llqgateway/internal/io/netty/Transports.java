package io.llqgateway.internal.io.netty;

import io.netty.channel.uring.IoUring;
import java.util.stream.Stream;

/** The transports to test. Containers commonly forbid io_uring; the other two must work. */
public final class Transports {
  public static final String ALL = "io.llqgateway.internal.io.netty.Transports#all";

  private Transports() {}

  public static Stream<NettyTransport.Kind> all() {
    return Stream.of(NettyTransport.Kind.values())
        .filter(kind -> kind != NettyTransport.Kind.IO_URING || IoUring.isAvailable());
  }
}
