package io.llqgateway.internal.answers.feed;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.Admission;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.Source;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;

/** Holds exactly one feed for each question that anyone follows. Only the core loop changes it. */
public final class FeedHub implements Feeds, QueryFeeds {
  /** Audits are hints, so those beyond this many may be dropped while the core loop is busy. */
  private static final int MAX_QUEUED_AUDITS = 1024;

  /** Feeds without subscribers may exist only while no more of {@code max-live-bytes} is in use. */
  private static final double SHARE_FOR_KEPT = 0.5;

  private final FeedContext context;
  private final Function<Question, Coverage> coverage;
  private final Map<Question, Feed> feeds = new ConcurrentHashMap<>();

  /** The questions that are followed for ordinary queries, the oldest first. */
  private final Set<Question> kept = new LinkedHashSet<>();

  private final AtomicInteger queuedAudits = new AtomicInteger();
  private boolean stopped;

  public FeedHub(
      Loop coreLoop,
      GatewayContext gateway,
      Source source,
      Function<Question, Coverage> coverage,
      LiveAnswers store) {
    MeterRegistry meters = gateway.meters();
    AtomicInteger stale = new AtomicInteger();
    Counter changes =
        Counter.builder("llq.gateway.changes")
            .description("New answer sets learned from upstream")
            .register(meters);
    Gauge.builder("llq.gateway.questions", feeds, Map::size)
        .description("Distinct questions that are followed")
        .register(meters);
    Gauge.builder("llq.gateway.stale.questions", stale, AtomicInteger::get)
        .description("Followed questions whose upstream is failing")
        .register(meters);
    AtomicInteger interrupted = new AtomicInteger();
    Gauge.builder("llq.gateway.interrupted.questions", interrupted, AtomicInteger::get)
        .description("Stale questions that a configured upstream has answered, and now fails")
        .register(meters);
    Gauge.builder("llq.gateway.popular.questions", kept, Set::size)
        .description("Questions that are followed because ordinary clients ask them often")
        .register(meters);
    this.context =
        new FeedContext(
            coreLoop, gateway, source, store, changes, stale, interrupted, this::makeRoomUpstream);
    this.coverage = coverage;
  }

  @Override
  public Coverage coverage(Question question) {
    return coverage.apply(question);
  }

  @Override
  public FeedHandle follow(Question question, Loop loop, FeedListener listener) {
    FeedMailbox mailbox = new FeedMailbox(this, question, loop, listener);
    Admission admission = context.gateway().admission();
    admission.holdQuestion(question);
    context
        .loop()
        .execute(
            () -> {
              join(question, mailbox);
              admission.releaseQuestion(question);
            });
    return mailbox;
  }

  @Override
  public void resumed(Question question, RecordSet held) {
    context
        .loop()
        .execute(
            () -> {
              if (feeds.containsKey(question)) {
                context.store().resumed(question, held);
              }
            });
  }

  private void join(Question asked, FeedMailbox mailbox) {
    if (stopped) {
      return;
    }
    Feed feed = open(asked);
    if (!feed.subscribed) {
      feed.subscribed = true;
      context.gateway().admission().holdQuestion(asked);
    }
    feed.join(mailbox);
    while (!kept.isEmpty() && !hasRoomForKept(0)) {
      release(kept.iterator().next());
    }
  }

  private Feed open(Question asked) {
    Feed feed = feeds.get(asked);
    if (feed == null) {
      // Some servers compress RDATA against the question, so its case must not depend on who came
      // first.
      Question question = asked.toLowerCase();
      feed = new Feed(question, context);
      feeds.put(question, feed);
      context.store().opening(question);
      feed.open();
    }
    return feed;
  }

  private void closeIfUnused(Question question) {
    Feed feed = feeds.get(question);
    if (feed != null && !feed.subscribed && !kept.contains(question)) {
      feeds.remove(question);
      feed.close();
    }
  }

  /** A server's own limit is not known, so all that could be in a subscriber's way goes. */
  private void makeRoomUpstream(Question refused) {
    Feed feed = feeds.get(refused);
    if (feed != null && feed.subscribed) {
      List.copyOf(kept).forEach(this::release);
    } else {
      release(refused);
    }
  }

  private boolean hasRoomForKept(int newFeeds) {
    GatewayContext gateway = context.gateway();
    return feeds.size() <= gateway.get(Options.MAX_QUESTIONS) - newFeeds
        && gateway
            .admission()
            .live()
            .fits((long) (kept.size() + newFeeds) * Admission.QUESTION_BYTES, SHARE_FOR_KEPT);
  }

  @Override
  public boolean keep(Question question) {
    if (!stopped
        && !kept.contains(question)
        && coverage(question) == Coverage.COVERED
        && hasRoomForKept(feeds.containsKey(question) ? 0 : 1)) {
      kept.add(question);
      open(question);
    }
    return kept.contains(question);
  }

  @Override
  public void release(Question question) {
    kept.remove(question);
    closeIfUnused(question);
  }

  @Override
  public boolean confirm(Question question, long sinceNanos) {
    Feed feed = feeds.get(question);
    return feed != null && feed.confirm(sinceNanos);
  }

  @Override
  public boolean seesWildcards(Question question) {
    Feed feed = feeds.get(question);
    return feed != null && feed.seesWildcards();
  }

  /** Any loop may call. */
  void leaveSoon(Question question, FeedMailbox mailbox) {
    context.loop().execute(() -> leave(question, mailbox));
  }

  private void leave(Question question, FeedMailbox mailbox) {
    Feed feed = feeds.get(question);
    if (feed != null) {
      feed.leave(
          mailbox,
          () -> {
            feed.subscribed = false;
            closeIfUnused(question);
            context.gateway().admission().releaseQuestion(question);
          });
    }
  }

  @Override
  public void audit(Question question) {
    Feed feed = feeds.get(question);
    if (feed != null && queuedAudits.get() < MAX_QUEUED_AUDITS) {
      queuedAudits.incrementAndGet();
      context
          .loop()
          .execute(
              () -> {
                queuedAudits.decrementAndGet();
                if (!stopped) {
                  feed.audit();
                }
              });
    }
  }

  /** Any thread may walk this. */
  public Iterable<FeedStatus> statuses() {
    return () -> {
      Iterator<Feed> open = feeds.values().iterator();
      return new Iterator<>() {
        @Override
        public boolean hasNext() {
          return open.hasNext();
        }

        @Override
        public FeedStatus next() {
          return open.next().status();
        }
      };
    };
  }

  /** Opens no more feeds, and ends every upstream subscription. Call it on the core loop. */
  public void stop() {
    stopped = true;
    // The source goes first: it ends its watches in a fixed order, so that a simulation replays.
    context.source().close();
    feeds.values().forEach(Feed::close);
    feeds.clear();

    kept.clear();
  }
}
