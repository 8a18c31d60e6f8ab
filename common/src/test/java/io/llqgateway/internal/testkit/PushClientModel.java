package io.llqgateway.internal.testkit;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.MessageStream;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.io.TlsPeer;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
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
  /** Apple's older client has room for this many unanswered requests. */
  private static final int MAX_UNANSWERED = 10;

  private final boolean apple;
  private final AppleClientCache cache;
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
  private boolean failed;
  private boolean polls;

  /**
   * @param apple behave as Apple's older client does: no Keepalive, UNSUBSCRIBE by question, no
   *     aliases, no use for collective removes, TTL 0 or long messages, records that age, no header
   *     on an eleventh unanswered SUBSCRIBE, and polling after an error
   */
  public PushClientModel(Network network, IpEndpoint server, TlsPeer tls, boolean apple) {
    this(network, server, tls, apple ? new AppleClientCache(network.loop()::nowNanos) : null);
  }

  /** Apple's client with the cache of its earlier sessions, or a conforming one if that is null. */
  public PushClientModel(Network network, IpEndpoint server, TlsPeer tls, AppleClientCache cache) {
    this.apple = cache != null;
    this.cache = cache;
    stream = network.connect(server.toSocketAddress(), tls, this);
  }

  /** On a connection whose owner calls this listener. */
  public PushClientModel(MessageStream stream, boolean apple) {
    this.apple = apple;
    cache = apple ? new AppleClientCache(System::nanoTime) : null;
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
    write(message);
  }

  private void write(byte[] message) {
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
    rcodes.remove(question);
    String tlv = PushBytes.tlv(0x40, PushBytes.question(question));
    lastId++;
    if (failed) {
      polls = true;
      List.copyOf(subscriptions.values()).forEach(this::unsubscribe);
    } else if (apple && unanswered.size() >= MAX_UNANSWERED) {
      subscriptions.put(lastId, question);
      write(PushBytes.hex(tlv));
    } else {
      send(PushBytes.message(lastId, 0x3000, tlv));
    }
    return lastId;
  }

  public void unsubscribe(Question question) {
    for (int id : List.copyOf(subscriptions.keySet())) {
      if (subscriptions.remove(id, question) && (established || !apple)) {
        String data = apple ? PushBytes.question(question) : "%04x".formatted(id);
        send(PushBytes.message(0, 0x3000, PushBytes.tlv(0x42, data)));
      }
    }
    view.keySet().removeIf(record -> !isWanted(record));
    if (apple) {
      cache.unsubscribed(record -> !isWanted(record));
    }
  }

  public List<DnsRecord> view(Question question) {
    return (apple ? cache.records() : view.values())
        .stream().filter(record -> answers(question, record)).toList();
  }

  /** Whether Apple's client has given up Push, as it does at the first browse after an error. */
  public boolean polls() {
    return polls;
  }

  /** Whether Apple's client has been reset, after which it neither reconnects nor polls. */
  public boolean isStranded() {
    return apple && closeReason != null && closeReason.contains("reset");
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

  /**
   * What a Retry Delay message said, or null. Apple's client reads its milliseconds as seconds. The
   * caller decides whether to close.
   */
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
      case 2 ->
          retryDelay =
              Duration.of(
                  Integer.toUnsignedLong(bytes.getInt(16)),
                  apple ? ChronoUnit.SECONDS : ChronoUnit.MILLIS);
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
      failed |= apple && rcode != 0;
      if (apple && rcode == 0) {
        cache.subscribed(record -> answers(question, record));
      }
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
        if (apple) {
          cache.remove(entry);
        }
      } else if (isWanted(entry)) {
        view.put(entry, entry);
        if (apple) {
          cache.add(entry);
        }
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
