/** Follows questions at an authoritative server by its zones' serials and IXFR. */
@NullMarked
package io.llqgateway.internal.source.zone;

import org.jspecify.annotations.NullMarked;
