/**
 * Joins feeds, store and servers into one gateway, without sockets, threads or a clock of its own.
 */
@NullMarked
package io.llqgateway.internal.server;

import org.jspecify.annotations.NullMarked;
