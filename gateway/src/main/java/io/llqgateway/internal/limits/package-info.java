/** Enforces the access list and the rate, count and memory limits, and counts what is rejected. */
@NullMarked
package io.llqgateway.internal.limits;

import org.jspecify.annotations.NullMarked;
