/** Accepts TCP and TLS connections and turns each into a stream of DNS messages. */
@NullMarked
package io.llqgateway.internal.transport.tcp;

import org.jspecify.annotations.NullMarked;
