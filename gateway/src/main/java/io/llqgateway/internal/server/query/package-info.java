/** Answers ordinary DNS queries from the cache or an upstream, and relays updates. */
@NullMarked
package io.llqgateway.internal.server.query;

import org.jspecify.annotations.NullMarked;
