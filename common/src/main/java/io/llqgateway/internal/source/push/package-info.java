/** Follows questions at a server by DNS Push (RFC 8765). */
@NullMarked
package io.llqgateway.internal.source.push;

import org.jspecify.annotations.NullMarked;
