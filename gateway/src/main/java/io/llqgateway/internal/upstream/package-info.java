/** Which server each name belongs to, and which of a zone's servers is used now. */
@NullMarked
package io.llqgateway.internal.upstream;

import org.jspecify.annotations.NullMarked;
