/** The client side of Long-Lived Queries (RFC 8764). */
@NullMarked
package io.llqgateway.internal.source.llq;

import org.jspecify.annotations.NullMarked;
