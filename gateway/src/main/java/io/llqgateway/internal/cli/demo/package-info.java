/** Implements {@code demo}, which runs an LLQ server, the gateway and clients in one process. */
@NullMarked
package io.llqgateway.internal.cli.demo;

import org.jspecify.annotations.NullMarked;
