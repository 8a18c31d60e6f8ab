package io.llqgateway.internal.listen;

import io.llqgateway.internal.downstream.Frontend;
import io.llqgateway.internal.netty.NettyLoop;

/** An event loop with the frontend that its sockets feed. */
public record ServingLoop(NettyLoop loop, Frontend frontend) {}
