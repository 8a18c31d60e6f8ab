/** Stores UDP LLQs on disk so that they survive a restart. */
@NullMarked
package io.llqgateway.internal.server.llq.state;

import org.jspecify.annotations.NullMarked;
