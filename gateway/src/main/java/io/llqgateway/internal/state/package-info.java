/** Keeps LLQs over UDP across a restart. */
@NullMarked
package io.llqgateway.internal.state;

import org.jspecify.annotations.NullMarked;
