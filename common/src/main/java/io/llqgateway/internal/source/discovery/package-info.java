/** Finds a name's zone and its DNS Push and LLQ servers, and follows questions there. */
@NullMarked
package io.llqgateway.internal.source.discovery;

import org.jspecify.annotations.NullMarked;
