/** The parts of sending one change to many subscribers that the LLQ and Push servers share. */
@NullMarked
package io.llqgateway.internal.server.fanout;

import org.jspecify.annotations.NullMarked;
