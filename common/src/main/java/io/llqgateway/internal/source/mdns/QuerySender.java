package io.llqgateway.internal.source.mdns;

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
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Sends a link's questions, at most 20 packets a second in both families together (RFC 8766 §9.3).
 * Questions that wait share packets. Refreshes go first, because without them records are lost.
 */
final class QuerySender {
  private static final long NANOS_PER_PACKET = TimeUnit.MILLISECONDS.toNanos(50);

  /** One query in so many starts with new questions, so that refreshes cannot starve them. */
  private static final int TURNS = 4;

  private static final Duration MIN_REPEAT_GAP = Duration.ofSeconds(1);
  private static final int MAX_RECENT = 4096;

  private final Loop loop;
  private final MulticastLink link;
  private final LinkCache cache;
  private final LinkCounts counts;
  private final Consumer<Question> sent;
  private final Alarm alarm;
  private final Set<Question> refreshes = new LinkedHashSet<>();
  private final Set<Question> others = new LinkedHashSet<>();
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
    refreshes.clear();
    others.clear();
    outbox.clear();
    alarm.cancel();
  }

  MulticastLink.@Nullable Reach reach() {
    return reach;
  }

  void ask(Question question) {
    enqueue(others, question);
  }

  /** Many records of one set may need it at once, and one query serves them all. */
  void refresh(Question question) {
    if (!recentQuestions.contains(question) && refreshes.size() < LinkCache.MAX_RECORDS) {
      enqueue(refreshes, question);
    }
  }

  void cancel(Question question) {
    others.remove(question);
    refreshes.remove(question);
  }

  /** Whether it is our own query, which has looped back. Its address may be Avahi's too. */
  boolean isOwn(byte[] packet) {
    return recentPackets.contains(ByteBuffer.wrap(packet));
  }

  private void enqueue(Set<Question> queue, Question question) {
    if (reach != null) {
      queue.add(question);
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
    turn = (turn + 1) % TURNS;
    if (drain(turn == 0 ? others : refreshes, packets)) {
      drain(turn == 0 ? refreshes : others, packets);
    }
    if (!packets.questions().isEmpty()) {
      outbox.addAll(packets.encode());
    }
    return packets.questions();
  }

  /** Returns whether there was room for all. */
  private boolean drain(Set<Question> queue, QueryPackets packets) {
    while (!queue.isEmpty()) {
      Question next = queue.iterator().next();
      if (!packets.add(next, cache.knownAnswers(next))) {
        return false;
      }
      cancel(next);
    }
    return true;
  }
}
