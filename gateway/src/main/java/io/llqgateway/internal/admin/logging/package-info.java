/** Logs: one line an event on standard error, rate-limited, and never blocking. */
@NullMarked
package io.llqgateway.internal.admin.logging;

import org.jspecify.annotations.NullMarked;
