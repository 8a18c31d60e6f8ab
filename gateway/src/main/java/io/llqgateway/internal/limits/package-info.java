/** Who may ask, how much and how often; and the count of everything turned away. */
@NullMarked
package io.llqgateway.internal.limits;

import org.jspecify.annotations.NullMarked;
