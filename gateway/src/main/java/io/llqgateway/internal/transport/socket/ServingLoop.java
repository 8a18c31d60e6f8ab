package io.llqgateway.internal.transport.socket;

import io.llqgateway.internal.io.netty.NettyLoop;
import io.llqgateway.internal.server.connection.Frontend;

/** An event loop, and the frontend that handles what its sockets receive. */
public record ServingLoop(NettyLoop loop, Frontend frontend) {}
