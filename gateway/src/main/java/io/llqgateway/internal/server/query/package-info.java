/** Ordinary DNS: queries from the store or an upstream, and relayed updates. */
@NullMarked
package io.llqgateway.internal.server.query;

import org.jspecify.annotations.NullMarked;
