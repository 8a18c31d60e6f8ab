/** The wire format of DNS Stateful Operations (RFC 8490) and DNS Push (RFC 8765). */
@NullMarked
package io.llqgateway.internal.dso;

import org.jspecify.annotations.NullMarked;
