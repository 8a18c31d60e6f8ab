/** Implements {@code bench}, which checks that many clients each receive every change. */
@NullMarked
package io.llqgateway.internal.cli.bench;

import org.jspecify.annotations.NullMarked;
