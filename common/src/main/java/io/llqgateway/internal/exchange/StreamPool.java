package io.llqgateway.internal.exchange;

import io.llqgateway.internal.io.Network;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** The connection that new queries to each server use: one at a time (RFC 7766 §6.2.2). */
final class StreamPool {
  private static final int MAX_STREAMS = 512;

  private final Network network;
  private final Map<DnsServer, PooledStream> streams = new LinkedHashMap<>();

  StreamPool(Network network) {
    this.network = network;
  }

  PooledStream streamTo(DnsServer server) {
    PooledStream stream = streams.get(server);
    if (stream == null) {
      if (streams.size() >= MAX_STREAMS) {
        streams.values().iterator().next().retire();
      }
      stream = new PooledStream(network, server, retired -> streams.remove(server, retired));
      streams.put(server, stream);
    }
    return stream;
  }

  void close() {
    List.copyOf(streams.values()).forEach(PooledStream::retire);
  }
}
