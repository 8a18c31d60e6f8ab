package io.llqgateway.internal.io;

import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Outgoing sockets of one loop. Nothing here blocks or throws for a network fault, and no callback
 * runs within the call that caused it.
 */
public interface Network {
  Duration ADDRESS_CHECK = Duration.ofMillis(500);

  /** The reason of a connection that was closed for the loss of its local address. */
  String ADDRESS_GONE = "this host no longer has the connection's address";

  Loop loop();

  /** The same for another loop of this process. Any thread may call. */
  Network on(Loop other);

  /**
   * Opens a UDP socket on a random port that exchanges datagrams of any size with one peer only.
   */
  DatagramLink openDatagram(InetSocketAddress peer, DatagramLink.Listener listener);

  /**
   * Connects by TCP, or by TLS. Send nothing before {@link MessageStream.Listener#opened}. The
   * connection is closed within {@link #ADDRESS_CHECK} if the host loses its local address.
   */
  MessageStream connect(
      InetSocketAddress peer, @Nullable TlsPeer tls, MessageStream.Listener listener);

  /**
   * Finds a host's addresses through the operating system; none on failure. A literal needs no
   * lookup.
   */
  void resolve(String host, Consumer<List<InetAddress>> callback);

  /** Joins the groups, at most one of each family, on the named interface and on no other. */
  MulticastLink joinMulticast(
      String interfaceName, List<InetSocketAddress> groups, MulticastLink.Listener listener);
}
