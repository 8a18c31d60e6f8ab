package io.llqgateway.it.e2e;

import io.llqgateway.it.peers.Ports;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;

/** A UDP relay on loopback that keeps what passes through it. */
final class Wiretap implements AutoCloseable {
  private final InetSocketAddress address = Ports.loopback(Ports.free());
  private final DatagramSocket front = new DatagramSocket(address);
  private final Map<SocketAddress, DatagramSocket> backs = new ConcurrentHashMap<>();
  private final List<byte[]> toServer = new CopyOnWriteArrayList<>();
  private final List<byte[]> fromServer = new CopyOnWriteArrayList<>();

  private interface Route {
    void forward(DatagramPacket packet) throws IOException;
  }

  Wiretap(InetSocketAddress server) throws IOException {
    relay(
        front,
        toServer,
        packet -> {
          DatagramSocket back = backFor(packet.getSocketAddress());
          packet.setSocketAddress(server);
          back.send(packet);
        });
  }

  InetSocketAddress address() {
    return address;
  }

  List<byte[]> toServer() {
    return toServer;
  }

  List<byte[]> fromServer() {
    return fromServer;
  }

  private DatagramSocket backFor(SocketAddress client) throws IOException {
    if (!backs.containsKey(client)) {
      backs.put(client, new DatagramSocket(Ports.loopback(0)));
      relay(
          backs.get(client),
          fromServer,
          packet -> {
            packet.setSocketAddress(client);
            front.send(packet);
          });
    }
    return backs.get(client);
  }

  private static void relay(DatagramSocket socket, List<byte[]> kept, Route route) {
    Runnable relaying =
        () -> {
          try {
            while (true) {
              DatagramPacket packet = new DatagramPacket(new byte[0xffff], 0xffff);
              socket.receive(packet);
              kept.add(Arrays.copyOf(packet.getData(), packet.getLength()));
              route.forward(packet);
            }
          } catch (IOException e) {
            socket.close();
          }
        };
    Thread thread = new Thread(relaying, "wiretap");
    thread.setDaemon(true);
    thread.start();
  }

  @Override
  public void close() {
    front.close();
    backs.values().forEach(DatagramSocket::close);
  }
}
