/** The load generator: many lean clients, a source of changes, and the count of who got what. */
@NullMarked
package io.llqgateway.internal.cli.bench;

import org.jspecify.annotations.NullMarked;
