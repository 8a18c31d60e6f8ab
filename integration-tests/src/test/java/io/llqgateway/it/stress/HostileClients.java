package io.llqgateway.it.stress;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.WireWriter;
import io.llqgateway.internal.dns.dso.DsoWriter;
import io.llqgateway.internal.dns.dso.Timeouts;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.testkit.Zone;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.SocketTimeoutException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.function.IntFunction;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.SSLSocketFactory;
import org.xbill.DNS.Type;

/** Ill-behaved clients, each with a loopback address of its own. */
final class HostileClients implements AutoCloseable {
  private static final int BATCH = 50;

  private final StressRig rig;
  private final SSLSocketFactory tls;
  private final List<Socket> sockets = new ArrayList<>();

  /** The JDK closes a TLS socket that nothing refers to. */
  @SuppressWarnings("ModifiedButNotUsed")
  private final List<SSLSocket> sessions = new ArrayList<>();

  HostileClients(StressRig rig) {
    this.rig = rig;
    tls = rig.certificate.trusted().getSocketFactory();
  }

  private static InetSocketAddress address(int client) {
    return IpEndpoint.ofIpv4(0x7f010001 + client, 0).toSocketAddress();
  }

  static byte[] setup(Question question) {
    Edns edns =
        Edns.of(Edns.SAFE_PAYLOAD, List.of(LlqOption.of(LlqOption.SETUP, 0, 900).toEdnsOption()));
    return DnsMessage.of(1, 0, question, edns).toBytes();
  }

  static byte[] framed(byte[] message) {
    return new WireWriter().u16(message.length).bytes(message).toBytes();
  }

  /**
   * Sends the datagrams in batches. After each it asks for a challenge and waits for it, so that
   * the gateway reads them all and the kernel drops none.
   */
  void flood(int client, int count, IntFunction<byte[]> datagram) throws IOException {
    byte[] last = setup(Question.of("last.live.test", Type.A));
    try (DatagramSocket socket = udp(client)) {
      for (int i = 1; i <= count; i++) {
        send(socket, datagram.apply(i));
        if (i % BATCH == 0) {
          Bytes.put16(last, Header.ID_AT, i);
          send(socket, last);
          byte[] reply;
          do {
            reply = receive(socket);
          } while (reply != null && Bytes.u16(reply, Header.ID_AT) != i);
        }
      }
    }
  }

  /** Completes the handshakes and acknowledges no event. Returns how many were accepted. */
  int subscribe(int client, List<Question> questions) throws IOException {
    int accepted = 0;
    try (DatagramSocket socket = udp(client)) {
      for (int at = 0; at < questions.size(); at += BATCH) {
        List<Question> batch = questions.subList(at, Math.min(questions.size(), at + BATCH));
        for (Question question : batch) {
          send(socket, setup(question));
        }
        for (int open = batch.size(); open > 0; ) {
          byte[] bytes = receive(socket);
          if (bytes == null) {
            break;
          }
          DnsMessage reply = Zone.parse(bytes);
          LlqOption option = LlqOption.firstIn(reply);
          boolean granted = option != null && option.error() == LlqOption.NO_ERROR;
          if (granted && option.opcode() == LlqOption.EVENT) {
            continue;
          }
          if (granted && reply.id() == 1) {
            send(socket, DnsMessage.of(2, 0, reply.questions().get(0), reply.edns()).toBytes());
          } else {
            open--;
            accepted += granted ? 1 : 0;
          }
        }
      }
    }
    return accepted;
  }

  private DatagramSocket udp(int client) throws IOException {
    DatagramSocket socket = new DatagramSocket(address(client));
    socket.connect(rig.gateway.address());
    socket.setSoTimeout(3000);
    return socket;
  }

  private static void send(DatagramSocket socket, byte[] bytes) throws IOException {
    socket.send(new DatagramPacket(bytes, bytes.length));
  }

  private static byte[] receive(DatagramSocket socket) throws IOException {
    DatagramPacket packet = new DatagramPacket(new byte[2048], 2048);
    try {
      socket.receive(packet);
      return Arrays.copyOf(packet.getData(), packet.getLength());
    } catch (SocketTimeoutException e) {
      return null;
    }
  }

  /** Connects, writes the bytes and never reads. Returns false if the gateway hangs up first. */
  boolean stall(int client, InetSocketAddress server, byte[] bytes) throws IOException {
    Socket socket = tcp(client);
    try {
      socket.connect(server, 30_000);
      socket.getOutputStream().write(bytes);
      return true;
    } catch (java.net.SocketException e) {
      return false;
    }
  }

  /** Writes the bytes on every connection, unless the gateway has hung up. Returns on how many. */
  int writeToAll(byte[] bytes) throws IOException {
    int written = 0;
    for (Socket socket : sockets) {
      try {
        socket.getOutputStream().write(bytes);
        written++;
      } catch (java.net.SocketException e) {
        socket.close();
      }
    }
    return written;
  }

  /** Subscribes by DNS Push, and never reads. */
  void stallSubscribed(int client, Question question) throws IOException {
    SSLSocket secured = secure(tcp(client));
    Duration hour = Duration.ofHours(1);
    secured
        .getOutputStream()
        .write(framed(DsoWriter.request(2).keepalive(new Timeouts(hour, hour)).toBytes()));
    secured.getOutputStream().write(framed(DsoWriter.request(1).subscribe(question).toBytes()));
  }

  /** Completes the TLS handshake, and then sends all but the end of a 16 kB record. */
  void stallWithinRecord(int client) throws IOException {
    Socket socket = tcp(client);
    secure(socket).startHandshake();
    socket.getOutputStream().write(Arrays.copyOf(HexFormat.of().parseHex("1703034000"), 0x4000));
  }

  private SSLSocket secure(Socket socket) throws IOException {
    socket.connect(rig.gateway.tlsAddress(), 30_000);
    SSLSocket secured =
        (SSLSocket) tls.createSocket(socket, "127.0.0.1", rig.gateway.tlsPort(), true);
    sessions.add(secured);
    return secured;
  }

  private Socket tcp(int client) throws IOException {
    Socket socket = new Socket();
    sockets.add(socket);
    socket.setReceiveBufferSize(2048);
    socket.setSoTimeout(60_000);
    socket.setTcpNoDelay(true);
    socket.setSoLinger(true, 0);
    socket.bind(address(client));
    return socket;
  }

  @Override
  public void close() throws IOException {
    for (Socket socket : sockets) {
      socket.close();
    }
  }
}
