/** A whole installation in one process: an LLQ server, the gateway and clients. */
@NullMarked
package io.llqgateway.internal.cli.demo;

import org.jspecify.annotations.NullMarked;
