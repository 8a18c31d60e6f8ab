package io.llqgateway.internal.server.connection;

import io.llqgateway.internal.io.IpEndpoint;
import org.jspecify.annotations.Nullable;

/** The socket or connection that a request came in on. It belongs to one loop. */
public interface ReplyPath {
  /** Copies the bytes before it returns, and sends them by the end of the loop's turn. */
  void send(IpEndpoint to, byte[] message, int length);

  default void send(IpEndpoint to, byte[] message) {
    send(to, message, message.length);
  }

  /** The local address that the client sent to. */
  IpEndpoint local();

  /** False while earlier messages are still waiting to leave. */
  boolean isWritable();

  /** The connection, whose client has proved its address; null over UDP. */
  default @Nullable Connection connection() {
    return null;
  }

  /** For an operator: UDP, TCP or TLS. */
  default String transport() {
    Connection connection = connection();
    if (connection == null) {
      return "UDP";
    }
    return connection.isTls() ? "TLS" : "TCP";
  }
}
