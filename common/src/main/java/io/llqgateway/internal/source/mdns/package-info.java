/** A Discovery Proxy (RFC 8766): serves a link's Multicast DNS (RFC 6762) as a unicast zone. */
@NullMarked
package io.llqgateway.internal.source.mdns;

import org.jspecify.annotations.NullMarked;
