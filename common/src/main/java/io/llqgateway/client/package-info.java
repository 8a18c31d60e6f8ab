/**
 * Follows DNS records as they change, by DNS Push (RFC 8765) or LLQ (RFC 8764). Start at {@link
 * io.llqgateway.client.LiveDns}.
 */
@NullMarked
package io.llqgateway.client;

import org.jspecify.annotations.NullMarked;
