/** The contract between whatever follows a question upstream and whoever wants its answers. */
@NullMarked
package io.llqgateway.internal.source;

import org.jspecify.annotations.NullMarked;
