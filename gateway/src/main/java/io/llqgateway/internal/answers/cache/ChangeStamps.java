package io.llqgateway.internal.answers.cache;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import java.util.Arrays;
import java.util.random.RandomGenerator;
import org.xbill.DNS.Type;

/**
 * When each name last changed. A change writes a few stamps, whatever the cache holds, and an
 * answer is checked against its stamps when it is looked up. Names that share a slot only cost a
 * query.
 *
 * <p>Only the core loop writes. It writes the slots before the volatile version, so a reader that
 * has seen a version sees its stamps.
 */
final class ChangeStamps {
  private static final int SLOT_BITS = 16;

  /** What a stamp at a name puts out of date. */
  enum Kind {
    /** Every answer about the name. */
    NAME,
    /** Denials of the name. */
    DENIAL,
    /** Every answer about the name or a name under it. */
    SUBTREE,
    /** The name's SOA record. */
    SERIAL
  }

  /** Collects slot numbers. */
  private static final class Slots {
    private static final int[] NONE = {};

    private int[] slots = NONE;
    private int count;

    void add(int slot) {
      if (count == slots.length) {
        slots = Arrays.copyOf(slots, Math.max(8, 2 * count));
      }
      slots[count++] = slot;
    }

    int[] distinct() {
      Arrays.sort(slots, 0, count);
      int kept = 0;
      for (int i = 0; i < count; i++) {
        if (kept == 0 || slots[i] != slots[kept - 1]) {
          slots[kept++] = slots[i];
        }
      }
      return kept == 0 ? NONE : Arrays.copyOf(slots, kept);
    }
  }

  private final long[] changedAt = new long[1 << SLOT_BITS];

  /**
   * Clients must not be able to choose names that collide. A name's own hash would not replay in a
   * simulation.
   */
  private final long hashFactor;

  private volatile long version;

  ChangeStamps(RandomGenerator random) {
    hashFactor = random.nextLong() | 1;
  }

  /** Grows with every change. */
  long version() {
    return version;
  }

  void stamp(Kind kind, DnsName name) {
    long next = version + 1;
    changedAt[slot(kind, name.wire(), 0)] = next;
    version = next;
  }

  /** Stamps the names that lie strictly between the name and the apex. */
  void stampAncestors(Kind kind, DnsName name, DnsName apex) {
    long next = version + 1;
    byte[] wire = name.wire();
    for (int at = wire[0] + 1; wire.length - at > apex.length(); at += wire[at] + 1) {
      changedAt[slot(kind, wire, at)] = next;
    }
    version = next;
  }

  /** The slots at which a change may make the reply's RCODE or answers wrong. */
  int[] answerSlots(AliasChain chain) {
    Slots slots = new Slots();
    // A reply that ends in an alias says nothing of its target.
    int described = chain.links().size() - (chain.isPartial() && !chain.isReferral() ? 1 : 0);
    for (int i = 0; i < described; i++) {
      addName(slots, chain.links().get(i).name());
    }
    if (chain.isDenial()) {
      slots.add(slot(Kind.DENIAL, chain.last().name().wire(), 0));
    }
    for (DnsRecord record : chain.reply().answers()) {
      if (record.type() == Type.SOA || record.type() == Type.DNAME) {
        slots.add(
            slot(record.type() == Type.SOA ? Kind.SERIAL : Kind.NAME, record.name().wire(), 0));
      }
    }
    return slots.distinct();
  }

  /** The slots at which a change may put the reply's other sections out of date. */
  int[] otherSlots(DnsMessage reply) {
    Slots slots = new Slots();
    for (DnsRecord record : reply.authority()) {
      slots.add(slot(record.type() == Type.SOA ? Kind.SERIAL : Kind.NAME, record.name().wire(), 0));
    }
    DnsName last = null;
    for (DnsRecord record : reply.additional()) {
      if (!record.name().equals(last)) {
        last = record.name();
        addName(slots, last);
      }
    }
    return slots.distinct();
  }

  boolean anyChangedSince(int[] slots, long earlierVersion) {
    for (int slot : slots) {
      if (changedAt[slot] > earlierVersion) {
        return true;
      }
    }
    return false;
  }

  private void addName(Slots slots, DnsName name) {
    byte[] wire = name.wire();
    slots.add(slot(Kind.NAME, wire, 0));
    for (int at = 0; at < wire.length; at += wire[at] + 1) {
      slots.add(slot(Kind.SUBTREE, wire, at));
    }
  }

  @SuppressWarnings("EnumOrdinal") // It only keeps the kinds apart.
  private int slot(Kind kind, byte[] wire, int from) {
    long hash = (kind.ordinal() + 1) * hashFactor;
    for (int at = from; at < wire.length; at++) {
      int octet = wire[at] >= 'A' && wire[at] <= 'Z' ? wire[at] + ('a' - 'A') : wire[at] & 0xff;
      hash = (hash ^ (hash >>> 32) ^ octet) * hashFactor;
    }
    return (int) (hash >>> (Long.SIZE - SLOT_BITS));
  }
}
