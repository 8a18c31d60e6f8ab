/** The TCP and TLS listeners: from an accepted socket to a stream of DNS messages. */
@NullMarked
package io.llqgateway.internal.transport.tcp;

import org.jspecify.annotations.NullMarked;
