/**
 * Lists subscribers and finds the busiest clients for an operator, in bounded memory and short
 * turns.
 */
@NullMarked
package io.llqgateway.internal.server.clients;

import org.jspecify.annotations.NullMarked;
