/** The list of the kinds of source. */
@NullMarked
package io.llqgateway.internal.source.kinds;

import org.jspecify.annotations.NullMarked;
