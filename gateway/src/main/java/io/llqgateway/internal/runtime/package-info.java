/** Puts the core on real threads, sockets and files, and starts and stops it all in order. */
@NullMarked
package io.llqgateway.internal.runtime;

import org.jspecify.annotations.NullMarked;
