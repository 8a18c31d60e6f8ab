package io.llqgateway.internal.source.mdns;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Backoff;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.MulticastLink;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;

/** The one series of queries for a question on a link, however many want it (RFC 6762 §5.2). */
final class ContinuousQuery {
  private static final long MIN_FIRST_DELAY_NANOS = TimeUnit.MILLISECONDS.toNanos(20);
  private static final long MAX_FIRST_DELAY_NANOS = TimeUnit.MILLISECONDS.toNanos(120);
  private static final Backoff GAPS = new Backoff(Duration.ofSeconds(1), Duration.ofHours(1));

  /** Devices delay a shared answer by up to 120 ms (RFC 6762 §6). */
  private static final Duration COLLECTION_TIME = Duration.ofMillis(300);

  /** Another host's query stands for ours if it came this shortly before ours was due. */
  private static final long DUPLICATE_NANOS = TimeUnit.SECONDS.toNanos(1);

  private static final int QUERIES_BEFORE_UNANSWERED = 2;
  private static final Duration RETRY_AFTER_OVERFLOW = Duration.ofMinutes(1);

  /** Wants the answers. Its methods must not follow or drop questions. */
  interface Follower {
    /** The answers, or the state of the query or of the link, may have changed. */
    void changed();

    /** False if it only waits for the reply to an ordinary query. */
    boolean isSubscribed();

    /** Several queries have brought nothing. It comes with each further query. */
    default void unanswered(Question question) {}
  }

  final Question question;
  final Set<Follower> followers = new LinkedHashSet<>();
  private final Loop loop;
  private final LinkCache cache;
  private final QuerySender sender;
  private final Alarm next;
  private final Alarm collection;
  private final Alarm overflow;

  /** When another host last asked. The key says whether that was by IPv4. */
  private final Map<Boolean, Long> askedByOthers = new HashMap<>(0);

  private int sentInSeries;

  private long lastSentNanos;
  private boolean queued;
  private boolean collected;

  ContinuousQuery(Loop loop, Question question, LinkCache cache, QuerySender sender) {
    this.loop = loop;
    this.question = question;
    this.cache = cache;
    this.sender = sender;
    this.next = new Alarm(loop, this::due);
    this.collection = new Alarm(loop, this::endCollection);
    this.overflow = new Alarm(loop, this::startOver);
  }

  void add(Follower follower) {
    if (followers.add(follower) && queued && follower.isSubscribed()) {
      sender.askForSubscriber(question);
    }
  }

  /** Whether every device has had the time to answer once. */
  boolean isCollected() {
    return collected;
  }

  /** Whether the cache can be taken for the link's answer. */
  boolean isSettled() {
    return collected || cache.hasWholeAnswer(question);
  }

  /** Whether an answer has lately found no room in the cache. */
  boolean isIncomplete() {
    return overflow.isSet();
  }

  void overflowed() {
    if (!overflow.isSet()) {
      overflow.setIn(RETRY_AFTER_OVERFLOW);
      notifyFollowers();
    }
  }

  /** Whether the series has no further query. */
  boolean isIdle() {
    return !queued && !next.isSet();
  }

  /** Asks as if for the first time. */
  void startOver() {
    stop();
    restart();
    notifyFollowers();
  }

  /** Begins the series anew. */
  void restart() {
    sentInSeries = 0;
    if (!queued) {
      next.setWithin(loop.random().nextLong(MIN_FIRST_DELAY_NANOS, MAX_FIRST_DELAY_NANOS));
    }
  }

  /** Forgets that it was ever asked, and sends nothing until {@link #restart}. */
  void stop() {
    next.cancel();
    collection.cancel();
    overflow.cancel();
    sender.cancel(question);
    queued = false;
    collected = false;
  }

  /** Another host has asked, with no known answer that we would not list (RFC 6762 §7.3). */
  void askedByOther(boolean ipv4) {
    askedByOthers.put(ipv4, loop.nowNanos());
  }

  /** The question has left, for the series or as a refresh. */
  void sent() {
    if (!collected && !collection.isSet()) {
      collection.setIn(COLLECTION_TIME);
    }
    if (queued) {
      queued = false;
      // A query that waited for its turn has lengthened the gap that the next must double.
      long lastGapNanos = sentInSeries == 0 ? 0 : loop.nowNanos() - lastSentNanos;
      lastSentNanos = loop.nowNanos();
      next.setIn(
          Math.min(GAPS.max().toNanos(), Math.max(GAPS.nanos(sentInSeries++), 2 * lastGapNanos)));
    }
  }

  void notifyFollowers() {
    followers.forEach(Follower::changed);
  }

  private void due() {
    MulticastLink.Reach reach = sender.reach();
    if (reach == null) {
      return;
    }
    if (cache.hasWholeAnswer(question)) {
      // From here on, refreshes keep the answer.
      endCollection();
      return;
    }
    if (sentInSeries >= QUERIES_BEFORE_UNANSWERED && cache.answering(question).isEmpty()) {
      followers.forEach(follower -> follower.unanswered(question));
    }
    queued = true;
    if ((!reach.ipv4() || wasJustAsked(true)) && (!reach.ipv6() || wasJustAsked(false))) {
      sent();
    } else if (followers.stream().anyMatch(Follower::isSubscribed)) {
      sender.askForSubscriber(question);
    } else {
      sender.askForQuery(question, sentInSeries);
    }
    askedByOthers.clear();
  }

  private boolean wasJustAsked(boolean ipv4) {
    Long at = askedByOthers.get(ipv4);
    return at != null && loop.nowNanos() - at < DUPLICATE_NANOS;
  }

  private void endCollection() {
    collected = true;
    notifyFollowers();
  }
}
