/** Writes rate-limited log lines to standard error without blocking the caller. */
@NullMarked
package io.llqgateway.internal.admin.logging;

import org.jspecify.annotations.NullMarked;
