package io.llqgateway.internal.answers.cache;

import io.llqgateway.internal.answers.feed.AnswerSet;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Loop;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * The answers published to subscribers, by question and by name. Only the core loop writes; {@link
 * #open} may be called from any loop.
 */
final class PublishedAnswerIndex {
  private static final int MAX_CLOSED_BYTES = 8 << 20;
  private static final int ENTRY_BYTES = 300;

  private final Loop clock;

  /**
   * Without a bound or an expiry: the number of feeds is limited, and only a feed's end removes.
   */
  private final Map<Question, PublishedAnswers> open = new ConcurrentHashMap<>();

  private final Map<Question, PublishedAnswers> closed = new LinkedHashMap<>();

  /** Open and closed feeds alike, with the last to change last. */
  private final Map<DnsName, List<PublishedAnswers>> byName = new HashMap<>();

  private long closedBytes;

  PublishedAnswerIndex(Loop clock) {
    this.clock = clock;
  }

  @Nullable PublishedAnswers open(Question question) {
    return open.get(question);
  }

  int openCount() {
    return open.size();
  }

  /** Returns the records that came or went. */
  RecordSet publish(Question question, AnswerSet set, boolean fresh) {
    PublishedAnswers before = open.getOrDefault(question, closed.get(question));
    RecordSet changed = set.records();
    PublishedAnswers published;
    if (before == null) {
      published = PublishedAnswers.first(question, set, fresh, clock.nowNanos());
    } else {
      RecordSet earlier = before.set.records();
      changed = set.records().minus(earlier).plus(earlier.minus(set.records()));
      published = before.next(set, changed, fresh, clock.nowNanos());
      forget(before);
    }
    open.put(question, published);
    index(published);
    pruneClosed();
    return changed;
  }

  void withdraw(Question question) {
    PublishedAnswers last = open.remove(question);
    if (last == null) {
      return;
    }
    forget(last);
    if (last.changedLately(clock.nowNanos())) {
      PublishedAnswers kept = last.next(last.set, RecordSet.EMPTY, false, clock.nowNanos());
      closed.put(question, kept);
      closedBytes += ENTRY_BYTES + kept.byteSize();
      index(kept);
    }
    pruneClosed();
  }

  /** A server's records for the question, in line with every feed of that name. */
  RecordSet correct(Question question, RecordSet served) {
    List<PublishedAnswers> feeds = new ArrayList<>(byName.getOrDefault(question.name(), List.of()));
    feeds.sort(Comparator.comparing(published -> published.fresh));
    RecordSet records = served;
    for (PublishedAnswers published : feeds) {
      records = published.correct(question, records, clock.nowNanos());
    }
    return records;
  }

  private void index(PublishedAnswers published) {
    byName.computeIfAbsent(published.question.name(), name -> new ArrayList<>(1)).add(published);
  }

  private void forget(PublishedAnswers published) {
    if (closed.remove(published.question, published)) {
      closedBytes -= ENTRY_BYTES + published.byteSize();
    }
    List<PublishedAnswers> feeds = Objects.requireNonNull(byName.get(published.question.name()));
    feeds.remove(published);
    if (feeds.isEmpty()) {
      byName.remove(published.question.name());
    }
  }

  private void pruneClosed() {
    while (!closed.isEmpty()) {
      PublishedAnswers oldest = closed.values().iterator().next();
      if (closedBytes <= MAX_CLOSED_BYTES && oldest.changedLately(clock.nowNanos())) {
        return;
      }
      forget(oldest);
    }
  }
}
