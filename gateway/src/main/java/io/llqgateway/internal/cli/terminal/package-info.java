/** Colours the commands' terminal output. */
@NullMarked
package io.llqgateway.internal.cli.terminal;

import org.jspecify.annotations.NullMarked;
