/** Following questions by ordinary queries. */
@NullMarked
package io.llqgateway.internal.poll;

import org.jspecify.annotations.NullMarked;
