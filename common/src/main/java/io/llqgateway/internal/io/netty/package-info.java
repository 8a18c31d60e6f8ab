/** The loops and outgoing sockets of the product, on Netty. */
@NullMarked
package io.llqgateway.internal.io.netty;

import org.jspecify.annotations.NullMarked;
