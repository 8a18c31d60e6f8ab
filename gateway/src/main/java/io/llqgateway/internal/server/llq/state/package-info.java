/** Keeps LLQs over UDP across a restart. */
@NullMarked
package io.llqgateway.internal.server.llq.state;

import org.jspecify.annotations.NullMarked;
