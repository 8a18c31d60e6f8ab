/** Follows a question at the best of several sources, and finds servers that lead back to us. */
@NullMarked
package io.llqgateway.internal.source.failover;

import org.jspecify.annotations.NullMarked;
