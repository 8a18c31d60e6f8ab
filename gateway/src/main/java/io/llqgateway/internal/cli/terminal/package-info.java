/** What the commands share in writing for people. */
@NullMarked
package io.llqgateway.internal.cli.terminal;

import org.jspecify.annotations.NullMarked;
