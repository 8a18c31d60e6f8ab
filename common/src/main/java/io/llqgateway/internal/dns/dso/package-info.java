/**
 * Parses and encodes the messages of DNS Stateful Operations (RFC 8490) and DNS Push (RFC 8765).
 */
@NullMarked
package io.llqgateway.internal.dns.dso;

import org.jspecify.annotations.NullMarked;
