/** DNS messages as bytes: the envelopes that dnsjava cannot carry without loss. */
@NullMarked
package io.llqgateway.internal.wire;

import org.jspecify.annotations.NullMarked;
