/** Parses and encodes DNS Stateful Operations (RFC 8490) and DNS Push (RFC 8765) messages. */
@NullMarked
package io.llqgateway.internal.dns.dso;

import org.jspecify.annotations.NullMarked;
