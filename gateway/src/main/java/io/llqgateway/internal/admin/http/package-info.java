/** Serves the metrics, health checks, JSON API and status page over read-only HTTP. */
@NullMarked
package io.llqgateway.internal.admin.http;

import org.jspecify.annotations.NullMarked;
