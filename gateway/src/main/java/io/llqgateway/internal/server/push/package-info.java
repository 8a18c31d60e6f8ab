/** The DNS Push server: DSO sessions (RFC 8490) and their subscriptions (RFC 8765). */
@NullMarked
package io.llqgateway.internal.server.push;

import org.jspecify.annotations.NullMarked;
