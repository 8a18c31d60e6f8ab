/** The sockets that clients reach: UDP, TCP and TLS. */
@NullMarked
package io.llqgateway.internal.listen;

import org.jspecify.annotations.NullMarked;
