/** Follows questions by repeating ordinary queries. */
@NullMarked
package io.llqgateway.internal.source.poll;

import org.jspecify.annotations.NullMarked;
