/** Implements {@code doctor}, which checks a client's discovery of a zone and suggests fixes. */
@NullMarked
package io.llqgateway.internal.cli.doctor;

import org.jspecify.annotations.NullMarked;
