package io.llqgateway.internal.server;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.server.connection.ReplyPath;
import io.llqgateway.internal.server.query.AdvertisedPorts;
import org.jspecify.annotations.Nullable;

/** What the core needs to know of the listening sockets. Any loop may call. */
public interface BoundSockets {
  /** How many of the serving loops, from the first, have UDP sockets. */
  int udpLoopCount();

  /**
   * The loop's UDP socket at this address, or null if we do not listen there. Call it on that loop.
   */
  @Nullable ReplyPath udp(int loopIndex, IpEndpoint local);

  AdvertisedPorts ports();
}
