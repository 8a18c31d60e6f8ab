package io.llqgateway.it.peers;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.netty.NettyLoop;
import io.llqgateway.internal.io.netty.NettyTransport;
import io.llqgateway.internal.testkit.DnsextdModel;
import io.llqgateway.internal.testkit.Zone;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.UncheckedIOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.concurrent.CompletableFuture;
import org.xbill.DNS.DClass;

/** The model of dnsextd on a UDP socket. It obeys lines of text, so that it can be a process. */
final class OriginServer implements AutoCloseable {
  private final NettyTransport transport = NettyTransport.auto();
  private final NettyLoop loop = transport.newLoop("origin");
  private final DatagramSocket socket;
  private final Zone zone;
  private final DnsextdModel model;
  private int eventsToLose;

  OriginServer(String apex, int port) throws IOException {
    socket = new DatagramSocket(Ports.loopback(port));
    socket.setReceiveBufferSize(1 << 22);
    zone = new Zone(apex);
    model = new DnsextdModel(loop, zone, this::send);
    Thread reader = new Thread(this::read, "origin-reader");
    reader.setDaemon(true);
    reader.start();
  }

  /** Takes the zone and the port, and answers each line of input with a number until it ends. */
  public static void main(String[] args) throws IOException {
    BufferedReader in =
        new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    try (OriginServer server = new OriginServer(args[0], Integer.parseInt(args[1]))) {
      for (String line = in.readLine(); line != null; line = in.readLine()) {
        System.out.println("=" + server.obey(line));
      }
    }
  }

  int obey(String line) {
    return CompletableFuture.supplyAsync(() -> apply(line.split(" ", -1)), loop::execute).join();
  }

  private int apply(String[] words) {
    return switch (words[0]) {
      case "llqs" -> model.llqs();
      case "queries" -> zone.queries();
      case "crashes" -> model.crashes();
      case "losing" -> eventsToLose;
      default -> {
        act(words);
        yield 0;
      }
    };
  }

  private void act(String[] words) {
    switch (words[0]) {
      case "add" -> zone.add(recordIn(words));
      case "remove" -> zone.remove(recordIn(words));
      case "announce" -> model.sendEvents();
      case "lose" -> eventsToLose = Integer.parseInt(words[1]);
      case "stop" -> model.stop();
      case "restart" -> model.restart();
      default -> throw new IllegalArgumentException(words[0]);
    }
  }

  private static DnsRecord recordIn(String[] words) {
    return new DnsRecord(
        DnsName.parse(words[1]),
        Integer.parseInt(words[2]),
        DClass.IN,
        Integer.parseInt(words[3]),
        HexFormat.of().parseHex(words[4]));
  }

  private void read() {
    DatagramPacket packet = new DatagramPacket(new byte[0xffff], 0xffff);
    try {
      while (true) {
        socket.receive(packet);
        byte[] bytes = Arrays.copyOf(packet.getData(), packet.getLength());
        IpEndpoint from = IpEndpoint.of(packet.getAddress(), packet.getPort());
        loop.execute(() -> model.receive(from, bytes));
      }
    } catch (IOException e) {
      failUnlessClosed(e);
    }
  }

  private void send(IpEndpoint to, byte[] bytes) {
    LlqOption option = eventsToLose == 0 ? null : LlqOption.firstIn(Zone.parse(bytes));
    if (option != null && option.opcode() == LlqOption.EVENT) {
      eventsToLose--;
      return;
    }
    try {
      socket.send(new DatagramPacket(bytes, bytes.length, to.toSocketAddress()));
    } catch (IOException e) {
      failUnlessClosed(e);
    }
  }

  private void failUnlessClosed(IOException e) {
    if (!socket.isClosed()) {
      throw new UncheckedIOException(e);
    }
  }

  @Override
  public void close() {
    socket.close();
    transport.close();
  }
}
