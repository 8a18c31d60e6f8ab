package io.llqgateway.internal.source.mdns;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Loop;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * One record of a link, with when to ask for it again and when it ends. It has a life in each
 * address family, and is gone only when both have ended (RFC 8766 §8).
 */
final class CachedRecord {
  private static final long SECOND = TimeUnit.SECONDS.toNanos(1);

  /** A shorter TTL would let one device cause a storm of refreshes. */
  private static final int MIN_LIFE_SECONDS = 10;

  /**
   * The longest TTL that RFC 6762 §10 recommends. No device can make a record outlast it unasked.
   */
  private static final int MAX_LIFE_SECONDS = 4500;

  private static final int[] REFRESH_PERCENTS = {80, 85, 90, 95};
  private static final int[] RECONFIRM_SECONDS = {0, 2, 5};
  private static final long RECONFIRM_NANOS = 10 * SECOND;

  /** Receives what a record's timer decides. */
  interface Owner {
    void ask(CachedRecord cached);

    void expired(CachedRecord cached);
  }

  private enum State {
    CURRENT,
    /** It may be gone, and ends soon unless it is received again (RFC 6762 §10.4). */
    RECONFIRMING,
    /** Its owner has said that it is gone, in every family that it came by. */
    WITHDRAWN,
    /** The link is down, so nothing can be learned of it. */
    HELD
  }

  /** The record in one address family. */
  private static final class Life {
    long receivedNanos;
    long endNanos;
    boolean withdrawn;
    int unansweredQueries;
    long firstUnansweredNanos;
  }

  private final Loop loop;
  private final Owner owner;
  private final Alarm alarm;

  /** The key says whether the family is IPv4. */
  private final Map<Boolean, Life> lives = new HashMap<>(2);

  private final Deque<Long> askTimes = new ArrayDeque<>(REFRESH_PERCENTS.length);
  private DnsRecord record;
  private State state = State.CURRENT;
  private boolean unique;
  private long receivedNanos;

  CachedRecord(Loop loop, DnsRecord record, Owner owner) {
    this.loop = loop;
    this.record = record;
    this.owner = owner;
    this.alarm = new Alarm(loop, this::ring);
  }

  /** With the TTL that its device gave it. */
  DnsRecord record() {
    return record;
  }

  boolean isWithdrawn() {
    return state == State.WITHDRAWN;
  }

  /** Whether its device has lately sent it as part of a whole set. */
  boolean completesItsSet() {
    return unique && isYoung();
  }

  private boolean isYoung() {
    return state == State.CURRENT && loop.nowNanos() - receivedNanos <= lifeNanos() / 2;
  }

  /** As a query lists it; null if less than half of its life is left (RFC 6762 §7.1). */
  @Nullable DnsRecord asKnownAnswer() {
    long left = record.ttl() - (loop.nowNanos() - receivedNanos) / SECOND;
    return isYoung() && 2 * left >= record.ttl() ? record.withTtl((int) left) : null;
  }

  void received(MdnsPacket.Received received, boolean ipv4) {
    record = record.withTtl(received.record().ttl());
    unique = received.unique();
    state = State.CURRENT;
    receivedNanos = loop.nowNanos();
    Life life = new Life();
    life.receivedNanos = receivedNanos;
    life.endNanos = receivedNanos + lifeNanos();
    lives.put(ipv4, life);
    askTimes.clear();
    long percent = lifeNanos() / 100;
    for (int at : REFRESH_PERCENTS) {
      askTimes.add(receivedNanos + at * percent + loop.random().nextLong(2 * percent));
    }
    arm();
  }

  /** A goodbye ends its life in that family in a second (RFC 6762 §10.1). */
  void withdraw(boolean ipv4) {
    Life life = lives.get(ipv4);
    if (life != null) {
      life.withdrawn = true;
      shorten(life, SECOND);
    }
    if (lives.values().stream()
        .allMatch(each -> each.withdrawn || each.endNanos - loop.nowNanos() <= 0)) {
      state = State.WITHDRAWN;
      askTimes.clear();
      arm();
    } else if (life != null) {
      // The same goodbye in the other family is on its way, or was lost.
      reconfirmAfter(SECOND);
    }
  }

  /** Its set has been sent anew, perhaps in several packets within a second (RFC 6762 §10.2). */
  void flush(boolean ipv4) {
    Life life = lives.get(ipv4);
    if (life != null && loop.nowNanos() - life.receivedNanos > SECOND) {
      withdraw(ipv4);
    }
  }

  /**
   * Another host has asked for it. Two such queries without a response suggest that it is gone (RFC
   * 6762 §10.5).
   */
  void askedByOther(boolean ipv4) {
    Life life = lives.get(ipv4);
    long now = loop.nowNanos();
    // A device does not repeat a record within a second (RFC 6762 §6).
    if (life == null || life.endNanos - now <= 0 || now - life.receivedNanos < SECOND) {
      return;
    }
    if (life.unansweredQueries++ == 0) {
      life.firstUnansweredNanos = now;
    } else if (now - life.firstUnansweredNanos >= SECOND / 2) {

      reconfirmAfter(SECOND);
    }
  }

  void reconfirm() {
    reconfirmAfter(0);
  }

  private void reconfirmAfter(long delayNanos) {
    if (state == State.HELD) {
      lives.values().forEach(life -> life.endNanos = loop.nowNanos() + RECONFIRM_NANOS);
    } else if (state != State.CURRENT) {
      return;
    }
    state = State.RECONFIRMING;
    lives.values().forEach(life -> shorten(life, delayNanos + RECONFIRM_NANOS));
    askTimes.clear();
    for (int seconds : RECONFIRM_SECONDS) {
      askTimes.add(loop.nowNanos() + delayNanos + seconds * SECOND);
    }
    arm();
  }

  /** Keeps it, whatever its TTL, until {@link #reconfirm}. */
  void hold() {
    if (state != State.WITHDRAWN) {
      state = State.HELD;
      alarm.cancel();
    }
  }

  void discard() {
    alarm.cancel();
  }

  private long lifeNanos() {
    return Math.max(MIN_LIFE_SECONDS, Math.min(MAX_LIFE_SECONDS, record.ttl())) * SECOND;
  }

  private void shorten(Life life, long nanos) {
    life.endNanos = loop.nowNanos() + Math.min(nanos, life.endNanos - loop.nowNanos());
  }

  private long nanosLeft() {
    return lives.values().stream()
        .mapToLong(life -> life.endNanos - loop.nowNanos())
        .max()
        .orElse(0);
  }

  private void arm() {
    Long next = askTimes.peek();
    alarm.setWithin(next == null ? nanosLeft() : Math.min(nanosLeft(), next - loop.nowNanos()));
  }

  private void ring() {
    if (nanosLeft() <= 0) {
      owner.expired(this);
      return;
    }
    boolean due = askTimes.removeIf(time -> time - loop.nowNanos() <= 0);
    arm();
    if (due) {
      owner.ask(this);
    }
  }
}
