/** Assembles the gateway's core and routes each client message to the LLQ, Push or query server. */
@NullMarked
package io.llqgateway.internal.server;

import org.jspecify.annotations.NullMarked;
