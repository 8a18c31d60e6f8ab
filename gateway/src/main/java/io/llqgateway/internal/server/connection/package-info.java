/** Represents client sockets and connections to the LLQ, Push and query servers. */
@NullMarked
package io.llqgateway.internal.server.connection;

import org.jspecify.annotations.NullMarked;
