/** Binds the UDP, TCP and TLS sockets, and passes clients' messages to the server. */
@NullMarked
package io.llqgateway.internal.transport;

import org.jspecify.annotations.NullMarked;
