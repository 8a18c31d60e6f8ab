/** The sockets that clients reach: UDP, TCP and TLS. */
@NullMarked
package io.llqgateway.internal.transport;

import org.jspecify.annotations.NullMarked;
