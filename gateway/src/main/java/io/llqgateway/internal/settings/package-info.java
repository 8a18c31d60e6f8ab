/** Defines every setting, and reads their values from flags, variables and the YAML file. */
@NullMarked
package io.llqgateway.internal.settings;

import org.jspecify.annotations.NullMarked;
