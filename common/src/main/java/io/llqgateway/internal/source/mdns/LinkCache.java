package io.llqgateway.internal.source.mdns;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.LinkCounts;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * The records that a link's devices have sent, whoever asked (RFC 6762 §10). When it is full, names
 * that nobody follows make room, the longest silent first.
 */
final class LinkCache implements CachedRecord.Owner {
  static final int MAX_RECORDS = 10_000;
  static final int MAX_RECORDS_PER_NAME = 1000;
  static final int MAX_BYTES = 4 << 20;

  /** Bounds the work for one record when nearly every name is followed. */
  private static final int MAX_EVICTION_STEPS = 32;

  /** The querier, which knows what is followed. */
  interface Listener {
    boolean isFollowed(DnsName name);

    /** A record of the name has come, gone or been confirmed. */
    void changed(DnsName name);

    /** The record will end unless its device sends it again. */
    void needsRefresh(DnsRecord record);

    /** The record has found no room. */
    void overflowed(DnsRecord record);

    /** The record is gone, by its device's word or else by its silence. */
    void ended(DnsRecord record, boolean withdrawn);
  }

  private final Loop loop;
  private final LinkCounts counts;
  private final Listener listener;
  private final Map<DnsName, Map<DnsRecord, CachedRecord>> names = new LinkedHashMap<>();
  private int size;
  private int bytes;

  LinkCache(Loop loop, LinkCounts counts, Listener listener) {
    this.loop = loop;
    this.counts = counts;
    this.listener = listener;
  }

  /** Takes the records of one response. */
  void add(List<MdnsPacket.Received> records, boolean ipv4) {
    Set<Question> wholeSets = new LinkedHashSet<>();
    Set<DnsName> changed = new LinkedHashSet<>();
    for (MdnsPacket.Received received : records) {
      DnsRecord record = received.record();
      CachedRecord cached = at(record.name()).get(record);
      if (record.ttl() == 0) {
        if (cached != null) {
          cached.withdraw(ipv4);
        }
        continue;
      }
      cached = cached != null ? cached : insert(record);
      if (cached != null) {
        cached.received(received, ipv4);
        moveToEnd(record.name());
        changed.add(record.name());
      }
      if (received.unique()) {
        wholeSets.add(Question.of(record.name(), record.type()));
      }
    }
    for (Question set : wholeSets) {
      at(set.name()).values().stream()
          .filter(cached -> cached.record().type() == set.type())
          .forEach(cached -> cached.flush(ipv4));
    }
    changed.forEach(listener::changed);
  }

  /** The records that answer the question. NSEC records answer none, as they are not passed on. */
  List<CachedRecord> answering(Question question) {
    return at(question.name()).values().stream()
        .filter(
            cached -> cached.record().type() != Type.NSEC && question.isAnsweredBy(cached.record()))
        .toList();
  }

  List<DnsRecord> answers(Question question) {
    return answering(question).stream().map(CachedRecord::record).toList();
  }

  List<DnsRecord> knownAnswers(Question question) {
    return answering(question).stream()
        .map(CachedRecord::asKnownAnswer)
        .filter(Objects::nonNull)
        .toList();
  }

  /** Whether a device has lately sent the whole answer, so that asking would add nothing. */
  boolean hasWholeAnswer(Question question) {
    return !LinkNames.isShared(question.name(), question.type())
        && answering(question).stream().anyMatch(CachedRecord::completesItsSet);
  }

  /** Whether an NSEC record denies the type, and agrees with the other records of its name. */
  boolean isDenied(Question question) {
    List<DnsRecord> others = answers(Question.of(question.name(), Type.ANY));
    return at(question.name()).keySet().stream()
        .filter(nsec -> nsec.type() == Type.NSEC && TypeBitmaps.denies(nsec, question.type()))
        .limit(1)
        .anyMatch(
            nsec -> others.stream().noneMatch(other -> TypeBitmaps.denies(nsec, other.type())));
  }

  /** The link is down: what is followed stays, and the rest is forgotten. */
  void hold() {
    for (CachedRecord cached : all()) {
      if (listener.isFollowed(cached.record().name())) {
        cached.hold();
      } else {
        remove(cached);
      }
    }
  }

  /** The link is back, and may lead to other devices than before (RFC 6762 §10.3). */
  void reconfirmAll() {
    hold();
    all().forEach(CachedRecord::reconfirm);
  }

  void clear() {
    all().forEach(this::remove);
  }

  @Override
  public void ask(CachedRecord cached) {
    listener.needsRefresh(cached.record());
  }

  @Override
  public void expired(CachedRecord cached) {
    remove(cached);
    listener.ended(cached.record(), cached.isWithdrawn());
    listener.changed(cached.record().name());
  }

  private Map<DnsRecord, CachedRecord> at(DnsName name) {
    return names.getOrDefault(name, Map.of());
  }

  private List<CachedRecord> all() {
    return names.values().stream().flatMap(records -> records.values().stream()).toList();
  }

  private @Nullable CachedRecord insert(DnsRecord record) {
    if (at(record.name()).size() >= MAX_RECORDS_PER_NAME || !makeRoom(record.length())) {
      counts.add(LinkCounts.Event.RECORD_DROPPED, 1);
      listener.overflowed(record);
      return null;
    }
    CachedRecord cached = new CachedRecord(loop, record, this);
    names.computeIfAbsent(record.name(), name -> new LinkedHashMap<>(4)).put(record, cached);
    resize(1, record);
    return cached;
  }

  private boolean makeRoom(int length) {
    for (int steps = 0; size >= MAX_RECORDS || bytes + length > MAX_BYTES; steps++) {
      if (steps == MAX_EVICTION_STEPS) {
        return false;
      }
      DnsName oldest = names.keySet().iterator().next();
      if (listener.isFollowed(oldest)) {
        moveToEnd(oldest);
      } else {
        counts.add(LinkCounts.Event.RECORD_DROPPED, at(oldest).size());
        List.copyOf(at(oldest).values()).forEach(this::remove);
      }
    }
    return true;
  }

  private void moveToEnd(DnsName name) {
    names.put(name, Objects.requireNonNull(names.remove(name)));
  }

  private void remove(CachedRecord cached) {
    DnsRecord record = cached.record();
    cached.discard();
    names.computeIfPresent(
        record.name(),
        (name, records) -> records.remove(record, cached) && records.isEmpty() ? null : records);
    resize(-1, record);
  }

  private void resize(int difference, DnsRecord record) {
    size += difference;
    bytes += difference * record.length();
    counts.records.addAndGet(difference);
  }
}
