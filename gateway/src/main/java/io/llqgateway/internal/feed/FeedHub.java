package io.llqgateway.internal.feed;

import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.Admission;
import io.llqgateway.internal.limits.Policy;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.wire.Question;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.Iterator;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;

/** Holds exactly one feed for each question that anyone follows. Only the core loop changes it. */
public final class FeedHub implements Feeds {
  /** Audits are hints, so those beyond this many may be dropped while the core loop is busy. */
  private static final int MAX_QUEUED_AUDITS = 1024;

  private final FeedContext context;
  private final Function<Question, Coverage> coverage;
  private final Map<Question, Feed> feeds = new ConcurrentHashMap<>();
  private final AtomicInteger queuedAudits = new AtomicInteger();
  private boolean stopped;

  public FeedHub(
      Loop coreLoop,
      Policy policy,
      Source source,
      Function<Question, Coverage> coverage,
      LiveAnswers store) {
    MeterRegistry meters = policy.meters();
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
    this.context = new FeedContext(coreLoop, policy, source, store, changes, stale);
    this.coverage = coverage;
  }

  @Override
  public Coverage coverage(Question question) {
    return coverage.apply(question);
  }

  @Override
  public FeedHandle follow(Question question, Loop loop, FeedListener listener) {
    Follower follower =
        new Follower(loop, listener, left -> context.loop().execute(() -> leave(question, left)));
    Admission admission = context.policy().admission();
    admission.holdQuestion(question);
    context
        .loop()
        .execute(
            () -> {
              join(question, follower);
              admission.releaseQuestion(question);
            });
    return follower;
  }

  private void join(Question asked, Follower follower) {
    if (stopped) {
      return;
    }
    Feed feed = feeds.get(asked);
    if (feed == null) {
      // Some servers compress RDATA against the question, so its case must not depend on who came
      // first.
      Question question = new Question(asked.name().toLowerCase(), asked.type(), asked.dnsClass());
      feed = new Feed(question, context);
      feeds.put(question, feed);
      context.policy().admission().holdQuestion(question);
      feed.open();
    }
    feed.join(follower);
  }

  private void leave(Question question, Follower follower) {
    Feed feed = feeds.get(question);
    if (feed != null) {
      feed.leave(
          follower,
          () -> {
            feeds.remove(question);
            feed.close();
            context.policy().admission().releaseQuestion(question);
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
  }
}
