/**
 * Binds the UDP, TCP and TLS sockets that clients connect to, and passes their messages to the
 * server.
 */
@NullMarked
package io.llqgateway.internal.transport;

import org.jspecify.annotations.NullMarked;
