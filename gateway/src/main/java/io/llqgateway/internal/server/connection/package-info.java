/** What the servers of all protocols know of the way back to a client. */
@NullMarked
package io.llqgateway.internal.server.connection;

import org.jspecify.annotations.NullMarked;
