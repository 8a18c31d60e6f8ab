package io.llqgateway.internal.server.connection;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.MessageStream;

/** Receives the traffic of one loop's listening sockets. Call it on that loop only. */
public interface Frontend {
  /** The buffer may be used again once this returns. */
  void datagram(ReplyPath socket, IpEndpoint from, byte[] buffer, int length);

  /** A UDP socket that was full has become writable. */
  void writable(ReplyPath socket);

  /** Takes a connection that has passed the access list, the limits and any TLS handshake. */
  MessageStream.Listener accept(
      MessageStream stream, IpEndpoint client, IpEndpoint local, boolean tls);
}
