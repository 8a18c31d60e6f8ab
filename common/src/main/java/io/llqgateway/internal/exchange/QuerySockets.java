package io.llqgateway.internal.exchange;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.io.DatagramLink;
import io.llqgateway.internal.io.Network;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The UDP sockets of one loop's queries. Those that leave for one server in the same turn of the
 * loop share a new socket, as opening one costs more than all the rest of a query.
 *
 * <p>No later query uses it. So, as with a socket for each, a port cannot be learned before its
 * query has left, and a forger must guess both the port and the ID (RFC 5452 §9.2).
 */
final class QuerySockets {
  /** Their replies fit into the receive buffer that Linux grants by default. */
  static final int MAX_QUERIES = 64;

  private final Network network;

  /** The sockets of this turn. */
  private final Map<DnsServer, Shared> filling = new HashMap<>();

  QuerySockets(Network network) {
    this.network = network;
  }

  /**
   * Gives the attempt a socket, and an ID that no other has there. A repeated attempt gets a new
   * port.
   */
  Shared join(DnsServer server, DatagramAttempt attempt) {
    Shared socket = filling.get(server);
    if (socket == null || !socket.takesMore() || attempt.isRepeat) {
      if (filling.isEmpty()) {
        network.loop().execute(filling::clear);
      }
      socket = new Shared(server);
      filling.put(server, socket);
    }
    socket.add(attempt);
    return socket;
  }

  /** One socket, which closes with its last query. */
  final class Shared implements DatagramLink.Listener {
    private final DatagramLink link;
    private final int[] ids = new int[MAX_QUERIES];
    private final @Nullable DatagramAttempt[] attempts = new DatagramAttempt[MAX_QUERIES];
    private int joined;
    private int left;

    private Shared(DnsServer server) {
      link = network.openDatagram(server.address(), this);
    }

    private boolean takesMore() {
      return joined < MAX_QUERIES && left < joined;
    }

    private void add(DatagramAttempt attempt) {
      int id;
      do {
        id = network.loop().random().nextInt(0x10000);
      } while (indexOf(id) >= 0);
      attempt.message = attempt.message.withId(id);
      ids[joined] = id;
      attempts[joined++] = attempt;
    }

    private int indexOf(int id) {
      for (int i = 0; i < joined; i++) {
        if (ids[i] == id) {
          return i;
        }
      }
      return -1;
    }

    void send(byte[] message) {
      link.send(message);
    }

    void leave(DatagramAttempt attempt) {
      attempts[indexOf(attempt.message.id())] = null;
      if (++left == joined) {
        link.close();
      }
    }

    @Override
    public boolean isBrief() {
      return true;
    }

    @Override
    public void received(byte[] datagram) {
      int index = datagram.length < Header.LENGTH ? -1 : indexOf(Bytes.u16(datagram, Header.ID_AT));
      DatagramAttempt attempt = index < 0 ? null : attempts[index];
      if (attempt != null) {
        attempt.received(datagram);
      }
    }

    /**
     * The kernel does not say which datagram an error is about, and they all have one way to go.
     */
    @Override
    public void failed(String reason) {
      for (int i = 0, count = joined; i < count; i++) {
        DatagramAttempt attempt = attempts[i];
        if (attempt != null) {
          attempt.failed(reason);
        }
      }
    }
  }
}
