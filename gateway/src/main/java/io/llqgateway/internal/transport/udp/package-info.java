/** Sends and receives datagrams, on one socket for each local address and serving loop. */
@NullMarked
package io.llqgateway.internal.transport.udp;

import org.jspecify.annotations.NullMarked;
