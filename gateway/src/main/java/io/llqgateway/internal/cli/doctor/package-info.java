/** Walks a client's discovery of a zone step by step, and says how to mend it. */
@NullMarked
package io.llqgateway.internal.cli.doctor;

import org.jspecify.annotations.NullMarked;
