package io.llqgateway.internal.store;

import com.github.benmanes.caffeine.cache.Caffeine;
import io.llqgateway.internal.feed.AnswerSet;
import io.llqgateway.internal.feed.RecordSet;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.wire.DnsName;
import io.llqgateway.internal.wire.Question;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * What subscribers were told, by question and by name. Only the core loop writes; {@link #open} may
 * be called from any loop.
 */
final class Ledger {
  private static final int MAX_CLOSED_BYTES = 8 << 20;
  private static final int ENTRY_BYTES = 300;

  private final Loop clock;

  /**
   * Without a bound or an expiry: the number of feeds is limited, and only a feed's end removes.
   */
  private final Map<Question, Told> open = Caffeine.newBuilder().<Question, Told>build().asMap();

  private final Map<Question, Told> closed = new LinkedHashMap<>();

  /** Open and closed feeds alike, with the last to change last. */
  private final Map<DnsName, List<Told>> byName = new HashMap<>();

  private long closedBytes;

  Ledger(Loop clock) {
    this.clock = clock;
  }

  @Nullable Told open(Question question) {
    return open.get(question);
  }

  int openCount() {
    return open.size();
  }

  /** Returns the records that came or went. */
  RecordSet publish(Question question, AnswerSet set, boolean fresh) {
    Told before = open.getOrDefault(question, closed.get(question));
    RecordSet changed = set.records();
    Told told;
    if (before == null) {
      told = Told.first(question, set, fresh, clock.nowNanos());
    } else {
      RecordSet earlier = before.set.records();
      changed = set.records().minus(earlier).plus(earlier.minus(set.records()));
      told = before.next(set, changed, fresh, clock.nowNanos());
      forget(before);
    }
    open.put(question, told);
    index(told);
    pruneClosed();
    return changed;
  }

  void withdraw(Question question) {
    Told last = open.remove(question);
    if (last == null) {
      return;
    }
    forget(last);
    if (last.changedLately(clock.nowNanos())) {
      Told kept = last.next(last.set, RecordSet.EMPTY, false, clock.nowNanos());
      closed.put(question, kept);
      closedBytes += ENTRY_BYTES + kept.byteSize();
      index(kept);
    }
    pruneClosed();
  }

  /** A server's records for the question, in line with every feed of that name. */
  RecordSet correct(Question question, RecordSet served) {
    List<Told> feeds = new ArrayList<>(byName.getOrDefault(question.name(), List.of()));
    feeds.sort(Comparator.comparing(told -> told.fresh));
    RecordSet records = served;
    for (Told told : feeds) {
      records = told.correct(question, records, clock.nowNanos());
    }
    return records;
  }

  private void index(Told told) {
    byName.computeIfAbsent(told.question.name(), name -> new ArrayList<>(1)).add(told);
  }

  private void forget(Told told) {
    if (closed.remove(told.question, told)) {
      closedBytes -= ENTRY_BYTES + told.byteSize();
    }
    List<Told> feeds = Objects.requireNonNull(byName.get(told.question.name()));
    feeds.remove(told);
    if (feeds.isEmpty()) {
      byName.remove(told.question.name());
    }
  }

  private void pruneClosed() {
    while (!closed.isEmpty()) {
      Told oldest = closed.values().iterator().next();
      if (closedBytes <= MAX_CLOSED_BYTES && oldest.changedLately(clock.nowNanos())) {
        return;
      }
      forget(oldest);
    }
  }
}
