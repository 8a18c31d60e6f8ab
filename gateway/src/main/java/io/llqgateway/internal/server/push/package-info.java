/** Serves DNS Push subscriptions (RFC 8765) over DSO sessions (RFC 8490). */
@NullMarked
package io.llqgateway.internal.server.push;

import org.jspecify.annotations.NullMarked;
