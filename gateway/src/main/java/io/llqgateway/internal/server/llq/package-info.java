/** The LLQ server (RFC 8764). Each serving loop has its own, and shares no LLQ with another. */
@NullMarked
package io.llqgateway.internal.server.llq;

import org.jspecify.annotations.NullMarked;
