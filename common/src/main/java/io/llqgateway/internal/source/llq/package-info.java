/** Follows questions at a server by Long-Lived Queries (RFC 8764). */
@NullMarked
package io.llqgateway.internal.source.llq;

import org.jspecify.annotations.NullMarked;
