/**
 * Implements {@code bench}, which subscribes many clients, changes records and checks that every
 * client receives each change.
 */
@NullMarked
package io.llqgateway.internal.cli.bench;

import org.jspecify.annotations.NullMarked;
