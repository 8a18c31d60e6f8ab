/** Parses and encodes DNS messages, keeping the details that dnsjava would lose. */
@NullMarked
package io.llqgateway.internal.dns;

import org.jspecify.annotations.NullMarked;
