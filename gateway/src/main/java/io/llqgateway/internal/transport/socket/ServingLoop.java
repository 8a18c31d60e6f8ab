package io.llqgateway.internal.transport.socket;

import io.llqgateway.internal.io.netty.NettyLoop;
import io.llqgateway.internal.server.connection.Frontend;

/** An event loop with the frontend that its sockets feed. */
public record ServingLoop(NettyLoop loop, Frontend frontend) {}
