/** Ordinary DNS requests to other servers. */
@NullMarked
package io.llqgateway.internal.exchange;

import org.jspecify.annotations.NullMarked;
