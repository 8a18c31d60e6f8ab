package io.llqgateway.internal.source.failover;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.io.Loop;
import java.util.Collection;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/**
 * What the listener has heard from other legs while this leg was open, and this leg has not yet
 * said itself. Sources learn of a change at different times, so without this a takeover could undo
 * one.
 */
final class MissedChanges {
  /** Longer than a source usually takes to answer an audit, or to report that it cannot. */
  static final long CATCH_UP_TIMEOUT_NANOS = TimeUnit.SECONDS.toNanos(10);

  private static final int MAX_REMOVES = 4096;

  private final Loop loop;
  private final Set<DnsRecord> adds = new LinkedHashSet<>();
  private final Set<DnsRecord> removes = new LinkedHashSet<>();

  /** Whether the adds are all that the listener holds. */
  private boolean whole;

  private long heardNanos;

  MissedChanges(Loop loop) {
    this.loop = loop;
  }

  void heard(List<DnsRecord> records) {
    adds.clear();
    removes.clear();
    whole = true;
    heard(List.of(), records);
  }

  void heard(List<DnsRecord> removed, List<DnsRecord> added) {
    if (removes.size() > MAX_REMOVES) {
      removes.clear();
    }
    removed.forEach(adds::remove);
    removes.addAll(removed);
    added.forEach(removes::remove);
    adds.addAll(added);
    heardNanos = loop.nowNanos();
  }

  /** Whether answers that were asked for just now are surely the newer. */
  boolean isOutdated() {
    return loop.nowNanos() - heardNanos >= CATCH_UP_TIMEOUT_NANOS;
  }

  /** Strikes off what the leg's answers agree with, and returns whether that was all. */
  boolean settle(Set<DnsRecord> answers) {
    if (whole) {
      whole = false;
      answers.stream().filter(record -> !adds.contains(record)).forEach(removes::add);
    }
    adds.removeIf(answers::contains);
    removes.retainAll(answers);
    return adds.isEmpty() && removes.isEmpty();
  }

  /** The answers as they will be once the leg has caught up. */
  List<DnsRecord> correct(Collection<DnsRecord> answers) {
    return Stream.concat(
            answers.stream().filter(record -> !removes.contains(record)), adds.stream())
        .toList();
  }
}
