/** The command line. */
@NullMarked
package io.llqgateway.internal.cli;

import org.jspecify.annotations.NullMarked;
