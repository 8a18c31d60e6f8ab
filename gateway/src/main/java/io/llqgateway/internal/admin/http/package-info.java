/** The read-only HTTP listener: metrics, health checks, the JSON API and the status page. */
@NullMarked
package io.llqgateway.internal.admin.http;

import org.jspecify.annotations.NullMarked;
