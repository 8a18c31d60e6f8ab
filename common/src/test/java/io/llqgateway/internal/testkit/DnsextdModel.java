package io.llqgateway.internal.testkit;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Random;
import java.util.concurrent.TimeUnit;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.stream.Stream;

/**
 * Behaves as Apple's dnsextd does over UDP, faults included, in front of a {@link Zone}. It knows
 * only a loop and a way to send, so it can sit on a virtual host or on a real socket. Use it on
 * that loop only.
 */
public final class DnsextdModel {
  /** A larger message is never sent. */
  public static final int MAX_DATAGRAM = 8952;

  private static final long SECOND = TimeUnit.SECONDS.toNanos(1);
  private static final int MIN_LEASE = 900;
  private static final int MAX_LEASE = 7200;
  private static final int LEASE_TOLERANCE = 60;
  private static final int PAYLOAD = 1440;

  /** An LLQ, or with ID 0 a stray entry. */
  private static final class Entry {
    IpEndpoint client;
    Question question;
    long id;
    long lease;
    long expiryNanos;
    boolean established;
  }

  private final Loop loop;
  private final Zone zone;
  private final BiConsumer<IpEndpoint, byte[]> sender;
  private final Map<Question, ArrayDeque<Entry>> entries = new LinkedHashMap<>();
  private final Map<Question, List<DnsRecord>> cache = new LinkedHashMap<>();
  private final Alarm eventAlarm;
  private Random unseeded = new Random(1);
  private long updateNanos;
  private boolean running = true;
  private int crashes;

  public DnsextdModel(Loop loop, Zone zone, BiConsumer<IpEndpoint, byte[]> sender) {
    this.loop = loop;
    this.zone = zone;
    this.sender = sender;
    eventAlarm = new Alarm(loop, this::sendEvents);
  }

  /** Starts one on a UDP port of a virtual host. */
  public static DnsextdModel on(VirtualHost host, int port, Zone zone) {
    DnsextdModel model =
        new DnsextdModel(host.loop(), zone, (to, bytes) -> host.sendUdp(port, to, bytes));
    host.bindUdp(port, model::receive);
    return model;
  }

  /**
   * Changes the zone as an update that passes through dnsextd. Events follow after half a second
   * without input, or five seconds at most. A change made at the zone alone goes unnoticed.
   */
  public void update(Consumer<Zone> change) {
    change.accept(zone);
    if (running) {
      updateNanos = eventAlarm.isSet() ? updateNanos : loop.nowNanos();
      awaitQuiet();
    }
  }

  /** Looks up every cached question now, and sends each LLQ the net change, once. */
  public void sendEvents() {
    eventAlarm.cancel();
    Map<Question, List<DnsRecord>> changes = new LinkedHashMap<>();
    for (Question question : List.copyOf(cache.keySet())) {
      List<DnsRecord> now = lookUp(question);
      if (!running) {
        return;
      }
      List<DnsRecord> before = cache.put(question, now);
      List<DnsRecord> change = new ArrayList<>();
      before.stream()
          .filter(record -> !now.contains(record))
          .forEach(record -> change.add(record.withTtl(DnsRecord.TTL_REMOVE)));
      now.stream().filter(record -> !before.contains(record)).forEach(change::add);
      changes.put(question, change);
    }
    entries.values().forEach(list -> list.removeIf(entry -> remaining(entry) < 0));
    changes.forEach(
        (question, change) -> {
          for (Entry entry : entries.get(question)) {
            if (entry.established && !change.isEmpty()) {
              reply(entry, unseeded.nextInt(0x10000), LlqOption.EVENT, remaining(entry), change);
            }
          }
        });
  }

  /** Forgets everything without a word, and answers nothing until {@link #restart}. */
  public void stop() {
    running = false;
    entries.clear();
    cache.clear();
    eventAlarm.cancel();
  }

  public void restart() {
    stop();
    unseeded = new Random(1);
    running = true;
  }

  /** How often a lookup has met an alias or ANY. Each time it stops. */
  public int crashes() {
    return crashes;
  }

  /** The number of established LLQs. */
  public int llqs() {
    return (int)
        entries.values().stream().flatMap(ArrayDeque::stream).filter(e -> e.established).count();
  }

  /** The IDs of the question's established LLQs. */
  public List<Long> llqIds(Question question) {
    return Stream.ofNullable(entries.get(question))
        .flatMap(ArrayDeque::stream)
        .filter(entry -> entry.established)
        .map(entry -> entry.id)
        .toList();
  }

  public void receive(IpEndpoint from, byte[] bytes) {
    if (!running) {
      return;
    }
    if (eventAlarm.isSet()) {
      awaitQuiet();
    }
    DnsMessage message = Zone.parse(bytes);
    if (message.isResponse() || message.questions().isEmpty()) {
      return;
    }
    List<LlqOption> options =
        Stream.ofNullable(message.edns())
            .flatMap(edns -> edns.options().stream())
            .map(LlqOption::from)
            .filter(Objects::nonNull)
            .toList();
    if (options.isEmpty()) {
      send(from, zone.answer(message));
    }
    for (int i = 0; running && i < Math.min(options.size(), message.questions().size()); i++) {
      Question asked = message.questions().get(i);
      if (options.get(i).version() == LlqOption.VERSION) {
        handle(from, message.id(), Question.of(asked.name(), asked.type()), options.get(i));
      }
    }
  }

  private void handle(IpEndpoint from, int messageId, Question question, LlqOption option) {
    Entry entry = entryFor(from, question, option);
    boolean setup = option.opcode() == LlqOption.SETUP;
    if (setup && option.id() == 0) {
      if (entry.id == 0) {
        entry.id = (loop.wallMillis() / 1000) << 32 | unseeded.nextInt(Integer.MAX_VALUE);
      }
      reply(entry, messageId, LlqOption.SETUP, remaining(entry), List.of());
    } else if (setup && entry.id != 0) {
      acknowledge(entry, messageId, option);
    } else if (option.opcode() == LlqOption.REFRESH && entry.established) {
      long asked = option.leaseSeconds();
      long lease = asked < MIN_LEASE || asked > MAX_LEASE ? MIN_LEASE : asked;
      entry.expiryNanos = loop.nowNanos() + lease * SECOND;
      if (asked == 0) {
        entries.get(question).remove(entry);
      }
      reply(entry, messageId, LlqOption.REFRESH, asked == 0 ? 0 : lease, List.of());
    }
  }

  /** Whatever matches no entry makes one, which the next setup from that address takes over. */
  private Entry entryFor(IpEndpoint from, Question question, LlqOption option) {
    ArrayDeque<Entry> candidates = entries.computeIfAbsent(question, key -> new ArrayDeque<>());
    for (Entry entry : candidates) {
      boolean repeatedSetup = option.id() == 0 && !entry.established && entry.client.equals(from);
      if (repeatedSetup
          || (entry.id == option.id() && entry.client.address().equals(from.address()))) {
        return entry;
      }
    }
    Entry entry = new Entry();
    entry.client = from;
    entry.question = question;
    entry.lease = Math.max(MIN_LEASE, Math.min(MAX_LEASE, option.leaseSeconds()));
    entry.expiryNanos = loop.nowNanos() + entry.lease * SECOND;
    candidates.addFirst(entry);
    return entry;
  }

  private void acknowledge(Entry entry, int messageId, LlqOption option) {
    if (option.error() != LlqOption.NO_ERROR
        || Math.abs(option.leaseSeconds() - entry.lease) > LEASE_TOLERANCE) {
      return;
    }
    List<DnsRecord> known = cache.get(entry.question);
    List<DnsRecord> answers = known != null ? known : lookUp(entry.question);
    if (running) {
      cache.put(entry.question, answers);
      entry.established = true;
      reply(entry, messageId, LlqOption.SETUP, remaining(entry), answers);
    }
  }

  /** A failed lookup has no answers, and so counts as an empty set. */
  private List<DnsRecord> lookUp(Question question) {
    List<DnsRecord> answers = zone.answer(DnsMessage.of(0, 0, question, null)).answers();
    if (answers.stream().anyMatch(record -> record.type() != question.type())) {
      crashes++;
      stop();
    }
    return answers.stream().map(record -> record.withTtl(1)).toList();
  }

  private void awaitQuiet() {
    eventAlarm.setIn(Math.min(SECOND / 2, updateNanos + 5 * SECOND - loop.nowNanos()));
  }

  private long remaining(Entry entry) {
    return Math.floorDiv(entry.expiryNanos - loop.nowNanos() + SECOND - 1, SECOND);
  }

  private void reply(Entry entry, int messageId, int opcode, long lease, List<DnsRecord> answers) {
    LlqOption option = LlqOption.of(opcode, entry.id, Math.max(0, lease));
    Edns edns = Edns.of(PAYLOAD, List.of(option.toEdnsOption()));
    int flags = Header.QR | Header.AA;
    send(entry.client, DnsMessage.of(messageId, flags, entry.question, edns).withAnswers(answers));
  }

  private void send(IpEndpoint to, DnsMessage message) {
    byte[] bytes = message.toBytes();
    if (bytes.length <= MAX_DATAGRAM) {
      sender.accept(to, bytes);
    }
  }
}
