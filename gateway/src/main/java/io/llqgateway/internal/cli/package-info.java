/** Parses the command line and runs its commands. */
@NullMarked
package io.llqgateway.internal.cli;

import org.jspecify.annotations.NullMarked;
