package io.llqgateway.internal.testkit;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.MessageStream;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;

/** A DNS Push server for a {@link Zone}, which a test can slow down, silence or speak for. */
public final class PushOrigin {
  private final Loop loop;
  private final Zone zone;
  private final List<Session> sessions = new ArrayList<>();
  private final List<byte[]> received = new ArrayList<>();
  private final List<String> violations = new ArrayList<>();
  private final List<String> closeReasons = new ArrayList<>();
  private Predicate<byte[]> script = message -> false;
  private Duration pieceDelay = Duration.ZERO;
  private int connections;

  public PushOrigin(VirtualHost host, int port, String certificateName, Zone zone) {
    this.loop = host.loop();
    this.zone = zone;
    host.listen(
        port,
        certificateName,
        (stream, client) -> {
          Session session = new Session(stream);
          sessions.add(session);
          connections++;
          return session;
        });
  }

  /** The script sees each message first. If it returns true, the origin leaves the message be. */
  public void script(Predicate<byte[]> newScript) {
    script = newScript;
  }

  /** Sends each record of an initial set by itself, this long after the last, as Apple's may. */
  public void trickle(Duration delay) {
    pieceDelay = delay;
  }

  /** Pushes whatever has changed in the zone. Until then a change goes unreported. */
  public void publish() {
    sessions.forEach(session -> session.subscriptions.values().forEach(session::catchUp));
  }

  /** Sends the bytes on every session. */
  public void send(byte[] message) {
    sessions.forEach(session -> session.stream.send(message));
  }

  public void dropSessions() {
    List.copyOf(sessions).forEach(session -> session.stream.abort());
  }

  /** The messages so far whose first TLV has this type; with 0, the ordinary ones and bare ones. */
  public List<byte[]> received(int primary) {
    return received.stream().filter(message -> PushBytes.primary(message) == primary).toList();
  }

  public int subscriptions() {
    return sessions.stream().mapToInt(session -> session.subscriptions.size()).sum();
  }

  public int subscriptions(Question question) {
    return (int) sessions.stream().filter(session -> session.questions.contains(question)).count();
  }

  /** How many connections there have been. */
  public int connections() {
    return connections;
  }

  public List<String> closeReasons() {
    return closeReasons;
  }

  public List<String> violations() {
    return violations;
  }

  private record Followed(Question question, Map<DnsRecord, Integer> toldTtls) {}

  private final class Session implements MessageStream.Listener {
    final MessageStream stream;
    final Map<Integer, Followed> subscriptions = new LinkedHashMap<>();
    final Set<Question> questions = new HashSet<>();
    boolean established;

    Session(MessageStream stream) {
      this.stream = stream;
    }

    @Override
    public void received(byte[] message) {
      received.add(message);
      if (script.test(message)) {
        return;
      }
      int id = PushBytes.u16(message, 0);
      int primary = PushBytes.primary(message);
      established |= PushBytes.isDso(message);
      if (!PushBytes.isDso(message)) {
        query(Zone.parse(message));
      } else if (id != 0 && primary == 1) {
        stream.send(PushBytes.message(id, 0xb000, PushBytes.keepalive(15_000, 3_600_000)));
      } else if (id != 0 && primary == 0x40) {
        subscribe(id, PushBytes.questionIn(message));
      } else if (id == 0 && primary == 0x42) {
        Followed ended = subscriptions.remove(PushBytes.u16(message, 16));
        if (ended != null) {
          questions.remove(ended.question());
        }
      } else {
        violations.add("unexpected: " + HexFormat.of().formatHex(message));
      }
    }

    private void query(DnsMessage query) {
      if ((established && query.option(11) != null) || subscriptions.containsKey(query.id())) {
        violations.add("a query has edns-tcp-keepalive or a subscription's ID");
      }
      stream.send(zone.answer(query).toBytes());
    }

    private void subscribe(int id, Question question) {
      Followed followed = new Followed(question, new LinkedHashMap<>());
      if (subscriptions.put(id, followed) != null || !questions.add(question)) {
        violations.add("a SUBSCRIBE repeats an ID or a question: " + question);
      }
      stream.send(PushBytes.message(id, 0xb000, ""));
      if (pieceDelay.isZero()) {
        catchUp(followed);
        return;
      }
      Duration delay = Duration.ZERO;
      for (DnsRecord record : zone.records(question)) {
        delay = delay.plus(pieceDelay);
        loop.schedule(
            delay,
            () -> {
              if (zone.records(question).contains(record)
                  && followed.toldTtls().putIfAbsent(record, record.ttl()) == null) {
                stream.send(PushBytes.push(List.of(record)));
              }
            });
      }
    }

    void catchUp(Followed followed) {
      List<DnsRecord> now = zone.records(followed.question());
      List<DnsRecord> changes = new ArrayList<>();
      Set<DnsRecord> present = new HashSet<>(now);
      for (DnsRecord told : List.copyOf(followed.toldTtls().keySet())) {
        if (!present.contains(told)) {
          followed.toldTtls().remove(told);
          changes.add(told.withTtl(PushBytes.REMOVE));
        }
      }
      for (DnsRecord record : now) {
        if (!Objects.equals(followed.toldTtls().put(record, record.ttl()), record.ttl())) {
          changes.add(record);
        }
      }
      for (int from = 0; from < changes.size(); from += 20) {
        stream.send(PushBytes.push(changes.subList(from, Math.min(from + 20, changes.size()))));
      }
    }

    @Override
    public void closed(String reason) {
      sessions.remove(this);
      closeReasons.add(reason);
    }
  }
}
