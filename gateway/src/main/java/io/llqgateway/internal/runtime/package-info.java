/** Starts, reloads and stops a gateway with real threads, sockets and files. */
@NullMarked
package io.llqgateway.internal.runtime;

import org.jspecify.annotations.NullMarked;
