package io.llqgateway.internal.source.mdns;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.ExpiringMap;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.MulticastLink;
import io.llqgateway.internal.source.LinkCounts;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Sends a link's questions, at most 20 packets a second in both families together (RFC 8766 §9.3).
 * Questions that wait share packets. Refreshes, subscribed questions and ordinary queries take
 * turns to go first, so that none can starve another.
 */
final class QuerySender {
  private static final long NANOS_PER_PACKET = TimeUnit.MILLISECONDS.toNanos(50);

  private static final Duration MIN_REPEAT_GAP = Duration.ofSeconds(1);
  private static final int MAX_RECENT = 4096;

  private final Loop loop;
  private final MulticastLink link;
  private final LinkCache cache;
  private final LinkCounts counts;
  private final Consumer<Question> sent;
  private final Alarm alarm;
  private final WaitingQuestions refreshes = new WaitingQuestions();
  private final WaitingQuestions subscribed = new WaitingQuestions();
  private final WaitingQuestions oneShot = new WaitingQuestions();
  private final List<WaitingQuestions> byPriority = List.of(refreshes, subscribed, oneShot);

  /** Refreshes have the most turns, because without them records are lost. */
  private final List<WaitingQuestions> turns = List.of(refreshes, subscribed, refreshes, oneShot);

  private final Deque<byte[]> outbox = new ArrayDeque<>();
  private final ExpiringMap<Question, Boolean> recentQuestions;
  private final ExpiringMap<ByteBuffer, Boolean> recentPackets;
  private MulticastLink.@Nullable Reach reach;
  private long nextSendNanos;
  private int turn;

  QuerySender(
      Loop loop, MulticastLink link, LinkCache cache, LinkCounts counts, Consumer<Question> sent) {
    this.loop = loop;
    this.link = link;
    this.cache = cache;
    this.counts = counts;
    this.sent = sent;
    this.alarm = new Alarm(loop, this::sendNext);
    this.recentQuestions = new ExpiringMap<>(loop, MAX_RECENT, MIN_REPEAT_GAP);
    this.recentPackets = new ExpiringMap<>(loop, MAX_RECENT, MIN_REPEAT_GAP);
    this.nextSendNanos = loop.nowNanos();
  }

  /** Forgets what was waiting. With null, the link is down and nothing is sent. */
  void setReach(MulticastLink.@Nullable Reach newReach) {
    reach = newReach;
    byPriority.forEach(WaitingQuestions::clear);
    outbox.clear();
    alarm.cancel();
  }

  MulticastLink.@Nullable Reach reach() {
    return reach;
  }

  void askForSubscriber(Question question) {
    enqueue(subscribed, question, 0);
  }

  /**
   * First queries go before repeats, and short names before long ones. A client has a limited
   * number of queries waiting, so those that are ahead of another client's fill few packets.
   */
  void askForQuery(Question question, int timesSent) {
    enqueue(oneShot, question, timesSent * DnsName.MAX_LENGTH + question.name().length());
  }

  /** Many records of one set may need it at once, and one query serves them all. */
  void refresh(Question question) {
    if (!recentQuestions.contains(question) && refreshes.size() < LinkCache.MAX_RECORDS) {
      enqueue(refreshes, question, 0);
    }
  }

  void cancel(Question question) {
    byPriority.forEach(queue -> queue.remove(question));
  }

  /** Whether it is our own query, which has looped back. Its address may be Avahi's too. */
  boolean isOwn(byte[] packet) {
    return recentPackets.contains(ByteBuffer.wrap(packet));
  }

  private void enqueue(WaitingQuestions queue, Question question, int rank) {
    if (reach != null) {
      queue.add(question, rank);
      alarm.setWithin(nextSendNanos - loop.nowNanos());
    }
  }

  private void sendNext() {
    MulticastLink.Reach now = Objects.requireNonNull(reach);
    List<Question> packed = outbox.isEmpty() ? pack(now.maxPayload()) : List.of();
    byte[] packet = outbox.poll();
    if (packet == null) {
      return;
    }
    recentPackets.put(ByteBuffer.wrap(packet), true);
    link.send(packet);
    counts.add(LinkCounts.Event.PACKET_SENT, now.families());
    nextSendNanos = loop.nowNanos() + NANOS_PER_PACKET * now.families();
    alarm.setIn(nextSendNanos - loop.nowNanos());
    for (Question question : packed) {
      recentQuestions.put(question, true);
      sent.accept(question);
    }
  }

  private List<Question> pack(int maxPayload) {
    QueryPackets packets = new QueryPackets(maxPayload);
    turn = (turn + 1) % turns.size();
    boolean hasRoom = drain(turns.get(turn), packets);
    for (WaitingQuestions queue : byPriority) {
      hasRoom = hasRoom && drain(queue, packets);
    }
    if (!packets.questions().isEmpty()) {
      outbox.addAll(packets.encode());
    }
    return packets.questions();
  }

  /** Returns whether there was room for all. */
  private boolean drain(WaitingQuestions queue, QueryPackets packets) {
    for (Question next = queue.first(); next != null; next = queue.first()) {
      if (!packets.add(next, cache.knownAnswers(next))) {
        return false;
      }
      cancel(next);
    }
    return true;
  }
}
