/** What protocol logic knows of time and the network. Netty and the simulation implement it. */
@NullMarked
package io.llqgateway.internal.io;

import org.jspecify.annotations.NullMarked;
