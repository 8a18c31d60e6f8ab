/** Implements the event loops and outgoing sockets on Netty. */
@NullMarked
package io.llqgateway.internal.io.netty;

import org.jspecify.annotations.NullMarked;
