/** Holds what the UDP and TCP listeners share: local addresses, binding and kernel limits. */
@NullMarked
package io.llqgateway.internal.transport.socket;

import org.jspecify.annotations.NullMarked;
