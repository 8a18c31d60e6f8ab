/** The one definition of every setting, and the reading of flags, variables and files. */
@NullMarked
package io.llqgateway.internal.settings;

import org.jspecify.annotations.NullMarked;
