/** Loads, generates and reloads the key and certificate of the TLS listeners. */
@NullMarked
package io.llqgateway.internal.transport.tls;

import org.jspecify.annotations.NullMarked;
