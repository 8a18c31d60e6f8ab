/** Logs: one line an event on standard error, rate-limited, and never blocking. */
@NullMarked
package io.llqgateway.internal.logging;

import org.jspecify.annotations.NullMarked;
