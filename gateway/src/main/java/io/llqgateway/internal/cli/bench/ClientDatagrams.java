package io.llqgateway.internal.cli.bench;

import java.io.IOException;
import java.net.InetSocketAddress;

/** UDP between numbered clients and one server. Each client has its own address or port. */
interface ClientDatagrams extends AutoCloseable {
  int BUFFER_BYTES = 4 << 20;

  /** Receives a datagram. The array is reused after the call. */
  interface Receiver {
    void received(int client, byte[] message, int length) throws IOException;
  }

  static ClientDatagrams to(InetSocketAddress server, int clients) throws IOException {
    SharedSockets shared =
        ClientAddresses.areDistinct(server) && Libc.AVAILABLE
            ? SharedSockets.open(server, clients)
            : null;
    return shared == null ? new SocketPerClient(server, clients) : shared;
  }

  /** The datagram leaves by the end of the next {@link #poll}. */
  void send(int client, byte[] message) throws IOException;

  /** Never waits. Returns false if nothing had arrived. */
  boolean poll(Receiver receiver) throws IOException;

  /** Datagrams that the kernel dropped because we read too slowly, where that is known. */
  long overflows();

  @Override
  void close() throws IOException;
}
