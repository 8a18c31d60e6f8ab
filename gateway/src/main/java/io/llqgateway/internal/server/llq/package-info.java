/** Serves Long-Lived Queries (RFC 8764), with a separate server on each serving loop. */
@NullMarked
package io.llqgateway.internal.server.llq;

import org.jspecify.annotations.NullMarked;
