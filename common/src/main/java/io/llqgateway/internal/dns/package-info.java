/** DNS messages as bytes: the envelopes that dnsjava cannot carry without loss. */
@NullMarked
package io.llqgateway.internal.dns;

import org.jspecify.annotations.NullMarked;
