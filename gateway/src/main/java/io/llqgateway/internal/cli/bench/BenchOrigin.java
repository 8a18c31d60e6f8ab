package io.llqgateway.internal.cli.bench;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.source.HostPort;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Name;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.SOARecord;
import org.xbill.DNS.Type;

/**
 * A small LLQ and DNS server for a gateway under test to follow. Every name in its zone has a TXT
 * record. Like dnsextd, it never resends an event.
 */
public final class BenchOrigin implements ChangeDriver {
  private static final Logger LOG = LoggerFactory.getLogger(BenchOrigin.class);
  private static final int MAX_QUESTIONS = 2_000_000;
  private static final int MAX_SUBSCRIBERS = 64;
  private static final int LEASE_SECONDS = 7200;

  private final DnsName zone;
  private final DnsRecord soa;
  private final DatagramSocket socket;
  private final Map<Question, Integer> versions = new HashMap<>();
  private final Map<Question, Map<SocketAddress, Long>> subscribers = new HashMap<>();
  private long lastId = System.currentTimeMillis() << 20;
  private int events;

  private BenchOrigin(DatagramSocket socket, DnsName zone) {
    this.socket = socket;
    this.zone = zone;
    Name apex = zone.toDnsjava();
    soa = DnsRecord.of(new SOARecord(apex, DClass.IN, 3600, apex, apex, 1, 3600, 600, 86400, 3600));
  }

  public static BenchOrigin start(InetSocketAddress address, DnsName zone) throws IOException {
    BenchOrigin origin;
    try {
      origin = new BenchOrigin(new DatagramSocket(address), zone);
    } catch (IOException e) {
      throw new IOException(
          "the origin cannot listen on "
              + new HostPort(address.getHostString(), address.getPort())
              + ": "
              + e.getMessage(),
          e);
    }
    origin.socket.setReceiveBufferSize(ClientDatagrams.BUFFER_BYTES);
    Thread thread = new Thread(origin::serve, "llq-origin");
    thread.setDaemon(true);
    thread.start();
    return origin;
  }

  public int port() {
    return socket.getLocalPort();
  }

  @Override
  public synchronized long set(Question question, int version) throws IOException {
    DnsRecord old = current(question);
    versions.put(question, version);
    List<DnsRecord> changes = List.of(old.withTtl(DnsRecord.TTL_REMOVE), current(question));
    long startNanos = System.nanoTime();
    for (Map.Entry<SocketAddress, Long> llq :
        subscribers.getOrDefault(question, Map.of()).entrySet()) {
      Edns option = edns(LlqOption.of(LlqOption.EVENT, llq.getValue(), 0));
      DnsMessage event =
          DnsMessage.of(1 + events++ % 0xffff, Header.QR | Header.AA, question, option);
      send(event.withAnswers(changes), llq.getKey());
    }
    return startNanos;
  }

  private void serve() {
    byte[] buffer = new byte[Edns.SAFE_PAYLOAD];
    while (!socket.isClosed()) {
      try {
        DatagramPacket packet = new DatagramPacket(buffer, buffer.length);
        socket.receive(packet);
        DnsMessage request = DnsMessage.parse(buffer, packet.getLength());
        if (!request.isResponse() && request.questions().size() == 1) {
          answer(request, packet.getSocketAddress());
        }
      } catch (IOException | MalformedMessageException e) {
        LOG.debug("The origin lost a request: {}", e.getMessage());
      }
    }
  }

  private synchronized void answer(DnsMessage request, SocketAddress client) throws IOException {
    Question question = request.questions().get(0);
    LlqOption llq = LlqOption.firstIn(request);
    boolean ours = question.name().isUnder(zone) && request.opcode() == Opcode.QUERY;
    int flags = Header.responseFlags(request.flags(), ours ? Rcode.NOERROR : Rcode.REFUSED);
    List<DnsRecord> answers = List.of();
    List<DnsRecord> authority = List.of();
    Edns edns = request.edns() == null ? null : Edns.of(Edns.SAFE_PAYLOAD, List.of());
    if (ours && llq == null) {
      answers = answers(question);
      authority = answers.isEmpty() ? List.of(soa) : List.of();
    } else if (ours && llq != null) {
      LlqOption reply = handleLlqRequest(question, llq, client);
      boolean isAck = llq.opcode() == LlqOption.SETUP && llq.id() != 0 && reply.id() != 0;
      answers = isAck ? answers(question) : List.of();
      edns = edns(reply);
    }
    send(
        new DnsMessage(
            request.id(),
            flags | Header.AA,
            request.questions(),
            answers,
            authority,
            List.of(),
            edns),
        client);
  }

  private LlqOption handleLlqRequest(Question question, LlqOption request, SocketAddress client) {
    long id = request.id();
    Map<SocketAddress, Long> known = subscribers.get(question);
    if (request.opcode() == LlqOption.REFRESH) {
      if (known == null || !Objects.equals(known.get(client), id)) {
        return new LlqOption(LlqOption.VERSION, LlqOption.REFRESH, LlqOption.NO_SUCH_LLQ, id, 0);
      }
      if (request.leaseSeconds() == 0 && known.remove(client, id) && known.isEmpty()) {
        subscribers.remove(question);
      }
      return LlqOption.of(LlqOption.REFRESH, id, request.leaseSeconds());
    }
    if (known == null ? subscribers.size() >= MAX_QUESTIONS : known.size() >= MAX_SUBSCRIBERS) {
      return new LlqOption(LlqOption.VERSION, LlqOption.SETUP, LlqOption.SERV_FULL, 0, 60);
    }
    if (id != 0) {
      subscribers.computeIfAbsent(question, unused -> new HashMap<>(2)).put(client, id);
    }
    return LlqOption.of(LlqOption.SETUP, id == 0 ? ++lastId : id, LEASE_SECONDS);
  }

  private List<DnsRecord> answers(Question question) {
    if (question.type() == Type.TXT) {
      return List.of(current(question));
    }
    return question.isAnsweredBy(soa) ? List.of(soa) : List.of();
  }

  private DnsRecord current(Question question) {
    return Workload.record(question, versions.getOrDefault(question, Workload.FIRST_VERSION));
  }

  private static Edns edns(LlqOption option) {
    return Edns.of(Edns.SAFE_PAYLOAD, List.of(option.toEdnsOption()));
  }

  private void send(DnsMessage message, SocketAddress to) throws IOException {
    byte[] bytes = message.toBytes();
    socket.send(new DatagramPacket(bytes, bytes.length, to));
  }

  @Override
  public void close() {
    socket.close();
  }
}
