package io.llqgateway.internal.server;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.server.connection.ReplyPath;
import io.llqgateway.internal.server.query.AdvertisedPorts;
import org.jspecify.annotations.Nullable;

/** The listening sockets, as the core sees them. Any loop may call. */
public interface BoundSockets {
  /** The number of serving loops with UDP sockets. They have the lowest indexes. */
  int udpLoopCount();

  /** The loop's UDP socket at this address, or null if it has none. Call it on that loop. */
  @Nullable ReplyPath udp(int loopIndex, IpEndpoint local);

  AdvertisedPorts ports();
}
