/** The DNS Push client (RFC 8765), as a source of answers. */
@NullMarked
package io.llqgateway.internal.source.push;

import org.jspecify.annotations.NullMarked;
