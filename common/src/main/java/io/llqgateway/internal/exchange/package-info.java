/** Queues and sends ordinary DNS requests to other servers, and matches their replies. */
@NullMarked
package io.llqgateway.internal.exchange;

import org.jspecify.annotations.NullMarked;
