/** Answers for ordinary queries: live sets, cached replies, and what keeps them coherent. */
@NullMarked
package io.llqgateway.internal.answers.cache;

import org.jspecify.annotations.NullMarked;
