package io.llqgateway.internal.cli.bench;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.source.HostPort;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetSocketAddress;
import java.net.PortUnreachableException;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/** Changes records by unsigned dynamic updates (RFC 2136). */
public final class DynamicUpdates implements ChangeDriver {
  /** dnsextd refuses to add a record without an Update Lease option (RFC 9664). */
  private static final EdnsOption LEASE =
      new EdnsOption(2, ByteBuffer.allocate(4).putInt(3600).array());

  private static final int ATTEMPTS = 3;
  private static final int REPLY_TIMEOUT_MILLIS = 2000;

  private final DatagramSocket socket;
  private final HostPort server;
  private final DnsName zone;
  private char messageId = (char) new Random().nextInt();

  public DynamicUpdates(InetSocketAddress server, DnsName zone) throws IOException {
    this.server = new HostPort(server.getHostString(), server.getPort());
    this.zone = zone;
    socket = new DatagramSocket();
    socket.connect(server);
    socket.setSoTimeout(REPLY_TIMEOUT_MILLIS);
  }

  @Override
  public long set(Question question, int version) throws IOException {
    return replace(
        question,
        version == Workload.NO_VERSION ? List.of() : List.of(Workload.record(question, version)));
  }

  /** Replaces the question's records, and returns when the update was sent. */
  public long replace(Question question, List<DnsRecord> records) throws IOException {
    List<DnsRecord> steps = new ArrayList<>();
    steps.add(new DnsRecord(question.name(), question.type(), DClass.ANY, 0, new byte[0]));
    steps.addAll(records);
    return send(steps);
  }

  /** Sends an update with this update section, and returns when it was sent. */
  public long send(List<DnsRecord> steps) throws IOException {
    byte[] update =
        new DnsMessage(
                ++messageId,
                Header.opcodeFlags(Opcode.UPDATE),
                List.of(Question.of(zone, Type.SOA)),
                List.of(),
                steps,
                List.of(),
                Edns.of(Edns.SAFE_PAYLOAD, List.of(LEASE)))
            .toBytes();
    long startNanos = System.nanoTime();
    int rcode = exchange(update);
    if (rcode != Rcode.NOERROR) {
      throw new IOException(
          server + " answered an update of " + zone + " with " + Rcode.string(rcode));
    }
    return startNanos;
  }

  private int exchange(byte[] update) throws IOException {
    byte[] reply = new byte[Header.LENGTH];
    IOException silence = null;
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
      try {
        socket.send(new DatagramPacket(update, update.length));
        do {
          socket.receive(new DatagramPacket(reply, reply.length));
        } while (Bytes.u16(reply, Header.ID_AT) != messageId);
        return Bytes.u16(reply, Header.FLAGS_AT) & Header.RCODE_MASK;
      } catch (SocketTimeoutException | PortUnreachableException e) {
        silence = e;
      }
    }
    throw new IOException(server + " does not answer updates", silence);
  }

  @Override
  public void close() {
    socket.close();
  }
}
