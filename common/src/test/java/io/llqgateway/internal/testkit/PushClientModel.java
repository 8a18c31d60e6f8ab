package io.llqgateway.internal.testkit;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.io.TlsPeer;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;

/**
 * A DNS Push client that keeps a view and notes whatever a server should not have done. It has no
 * timers and never reconnects. What it is asked to send before the connection opens, waits.
 */
public final class PushClientModel implements MessageStream.Listener {
  private final boolean apple;
  private final MessageStream stream;
  private final List<byte[]> unsent = new ArrayList<>();
  private final List<byte[]> received = new ArrayList<>();
  private final List<String> violations = new ArrayList<>();
  private final List<DnsRecord> changes = new ArrayList<>();
  private final Map<Integer, Question> subscriptions = new LinkedHashMap<>();
  private final Map<Question, Integer> rcodes = new HashMap<>();
  private final Set<Integer> unanswered = new HashSet<>();
  private final Map<DnsRecord, DnsRecord> view = new LinkedHashMap<>();
  private Consumer<DnsRecord> onChange = change -> {};
  private Duration retryDelay;
  private String closeReason;
  private boolean open;
  private boolean established;
  private int lastId;

  /**
   * @param apple behave as Apple's older client does: no Keepalive, UNSUBSCRIBE by question, no
   *     aliases, and no use for collective removes, TTL 0 or long messages
   */
  public PushClientModel(Network network, IpEndpoint server, TlsPeer tls, boolean apple) {
    this.apple = apple;
    stream = network.connect(server.toSocketAddress(), tls, this);
  }

  /** On a connection whose owner calls this listener. */
  public PushClientModel(MessageStream stream, boolean apple) {
    this.apple = apple;
    this.stream = stream;
  }

  public MessageStream stream() {
    return stream;
  }

  public void onChange(Consumer<DnsRecord> listener) {
    onChange = listener;
  }

  /** Sends any bytes, and expects a response if they are a request. */
  public void send(byte[] message) {
    int id = PushBytes.u16(message, 0);
    if (PushBytes.isDso(message) && id != 0 && message[2] >= 0) {
      unanswered.add(id);
      if (PushBytes.primary(message) == 0x40 && PushBytes.u16(message, 14) > 4) {
        subscriptions.putIfAbsent(id, PushBytes.questionIn(message));
      }
    }
    if (open) {
      stream.send(message);
    } else {
      unsent.add(message);
    }
  }

  public void keepalive(long inactivityMillis, long intervalMillis) {
    send(
        PushBytes.message(++lastId, 0x3000, PushBytes.keepalive(inactivityMillis, intervalMillis)));
  }

  /** Returns the ID. The first is preceded by a Keepalive, unless this is Apple's client. */
  public int subscribe(Question question) {
    if (lastId == 0 && !apple) {
      keepalive(15_000, 3_600_000);
    }
    if (apple && unanswered.size() >= 10) {
      violations.add("ten requests were left unanswered");
    }
    rcodes.remove(question);
    send(PushBytes.message(++lastId, 0x3000, PushBytes.tlv(0x40, PushBytes.question(question))));
    return lastId;
  }

  public void unsubscribe(Question question) {
    for (int id : List.copyOf(subscriptions.keySet())) {
      if (subscriptions.remove(id, question)) {
        String data = apple ? PushBytes.question(question) : "%04x".formatted(id);
        send(PushBytes.message(0, 0x3000, PushBytes.tlv(0x42, data)));
      }
    }
    view.keySet().removeIf(record -> !isWanted(record));
  }

  public List<DnsRecord> view(Question question) {
    return view.values().stream().filter(record -> answers(question, record)).toList();
  }

  /** The RCODE of the question's last SUBSCRIBE, or null while there is none. */
  public Integer rcode(Question question) {
    return rcodes.get(question);
  }

  /** Every entry of every PUSH. */
  public List<DnsRecord> changes() {
    return changes;
  }

  public List<byte[]> received() {
    return received;
  }

  public List<String> violations() {
    return violations;
  }

  /** What a Retry Delay message said, or null. The caller decides whether to close. */
  public Duration retryDelay() {
    return retryDelay;
  }

  /** Null while the connection lasts. */
  public String closeReason() {
    return closeReason;
  }

  @Override
  public void opened() {
    open = true;
    unsent.forEach(stream::send);
    unsent.clear();
  }

  @Override
  public void received(byte[] message) {
    received.add(message);
    expect(retryDelay == null, "a message came after Retry Delay");
    if (!PushBytes.isDso(message)) {
      return;
    }
    int id = PushBytes.u16(message, 0);
    int flags = PushBytes.u16(message, 2);
    ByteBuffer bytes = ByteBuffer.wrap(message);
    expect(bytes.getLong(4) == 0 && (flags & 0x07f0) == 0, "the counts or Z are not zero");
    if (PushBytes.primary(message) == 1) {
      expect(Integer.toUnsignedLong(bytes.getInt(20)) >= 10_000, "the interval is below 10 s");
    }
    if (flags >= 0x8000) {
      response(id, flags & 0xf, PushBytes.primary(message));
      return;
    }
    expect(id == 0 && established, "the server sent a request, or spoke before the session began");
    switch (PushBytes.primary(message)) {
      case 1 -> {}
      case 2 -> retryDelay = Duration.ofMillis(Integer.toUnsignedLong(bytes.getInt(16)));
      case 0x41 -> push(message);
      default -> violations.add("an unknown unidirectional message came");
    }
  }

  private void response(int id, int rcode, int firstTlv) {
    expect(unanswered.remove(id), "a response matches no request");
    established |= rcode == 0;
    Question question = rcode == 0 ? subscriptions.get(id) : subscriptions.remove(id);
    if (question != null) {
      rcodes.put(question, rcode);
      expect(rcode != 3 && firstTlv != 1 && firstTlv != 0x40, "a SUBSCRIBE response is wrong");
      expect(!apple || firstTlv != 2, "an error is hidden behind a Retry Delay");
    }
  }

  private void push(byte[] message) {
    List<DnsRecord> entries = PushBytes.changesIn(message);
    expect(!entries.isEmpty(), "a PUSH is empty");
    expect(message.length <= (apple ? 8940 : 16_382), "a PUSH is too long");
    for (DnsRecord entry : entries) {
      changes.add(entry);
      if (entry.ttl() <= 0 && entry.ttl() != PushBytes.REMOVE) {
        violations.add("Apple ignores " + entry);
      }
      expect(entry.type() != 255 && entry.dnsClass() != 255, "a record has type or class ANY");
      if (entry.ttl() == PushBytes.REMOVE) {
        view.remove(entry);
      } else if (isWanted(entry)) {
        view.put(entry, entry);
      }
      onChange.accept(entry);
    }
  }

  private boolean isWanted(DnsRecord record) {
    return subscriptions.values().stream().anyMatch(question -> answers(question, record));
  }

  private boolean answers(Question question, DnsRecord record) {
    return question.isAnsweredBy(record)
        && (!apple || question.type() == record.type() || question.type() == 255);
  }

  private void expect(boolean condition, String violation) {
    if (!condition) {
      violations.add(violation);
    }
  }

  @Override
  public void closed(String reason) {
    closeReason = reason;
  }
}
