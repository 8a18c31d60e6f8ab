package io.llqgateway.internal.testkit;

import io.llqgateway.internal.dns.DnsRecord;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import java.util.function.Predicate;

/**
 * The cache of Apple's older Push client, which outlives subscriptions and sessions. A record that
 * a PUSH brings into it does not age while it is subscribed. One that it held before the SUBSCRIBE
 * succeeded has a second to live, and then ages from each add.
 */
public final class AppleClientCache {
  private static final int MAX_TTL = 3600;

  private static final class Entry {
    DnsRecord record;
    long expiryNanos;
    boolean ages;
  }

  private final LongSupplier clock;
  private final Map<DnsRecord, Entry> entries = new LinkedHashMap<>();
  private final List<DnsRecord> agedOut = new ArrayList<>();
  private final Set<DnsRecord> confirmed = new HashSet<>();

  public AppleClientCache(LongSupplier clockNanos) {
    clock = clockNanos;
  }

  void add(DnsRecord record) {
    expire();
    Entry entry = entries.computeIfAbsent(record, key -> new Entry());
    entry.record = record;
    entry.expiryNanos =
        clock.getAsLong() + TimeUnit.SECONDS.toNanos(Math.min(MAX_TTL, record.ttl()));
    confirmed.add(record);
  }

  void remove(DnsRecord record) {
    expire();
    entries.remove(record);
  }

  void subscribed(Predicate<DnsRecord> answers) {
    expire();
    for (Entry entry : entries.values()) {
      if (answers.test(entry.record)) {
        entry.ages = true;
        entry.expiryNanos = clock.getAsLong() + TimeUnit.SECONDS.toNanos(1);
        confirmed.remove(entry.record);
      }
    }
  }

  void unsubscribed(Predicate<DnsRecord> answers) {
    expire();
    entries.values().stream()
        .filter(entry -> answers.test(entry.record))
        .forEach(entry -> entry.ages = true);
    confirmed.removeIf(answers);
  }

  /** Whatever expires from now on was not the server's to keep. */
  public void disconnected() {
    confirmed.clear();
    agedOut.clear();
  }

  List<DnsRecord> records() {
    expire();
    return entries.values().stream().map(entry -> entry.record).toList();
  }

  /**
   * The records that expired after an add and before any remove, while subscribed. It forgets them.
   */
  public List<DnsRecord> takeAgedOut() {
    expire();
    List<DnsRecord> taken = List.copyOf(agedOut);
    agedOut.clear();
    return taken;
  }

  private void expire() {
    entries
        .values()
        .removeIf(
            entry -> {
              boolean expired = entry.ages && clock.getAsLong() - entry.expiryNanos >= 0;
              if (expired && confirmed.contains(entry.record)) {
                agedOut.add(entry.record);
              }
              return expired;
            });
  }
}
