package io.llqgateway.internal.answers.feed;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.Admission;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.source.Source;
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
    this.context = new FeedContext(coreLoop, gateway, source, store, changes, stale);
    this.coverage = coverage;
  }

  @Override
  public Coverage coverage(Question question) {
    return coverage.apply(question);
  }

  @Override
  public FeedHandle follow(Question question, Loop loop, FeedListener listener) {
    FeedMailbox mailbox =
        new FeedMailbox(
            loop, listener, left -> context.loop().execute(() -> leave(question, left)));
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

  private void join(Question asked, FeedMailbox mailbox) {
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
      context.gateway().admission().holdQuestion(question);
      feed.open();
    }
    feed.join(mailbox);
  }

  private void leave(Question question, FeedMailbox mailbox) {
    Feed feed = feeds.get(question);
    if (feed != null) {
      feed.leave(
          mailbox,
          () -> {
            feeds.remove(question);
            feed.close();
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
  }
}
