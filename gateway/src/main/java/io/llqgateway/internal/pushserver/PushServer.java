package io.llqgateway.internal.pushserver;

import io.llqgateway.internal.downstream.Connection;
import io.llqgateway.internal.downstream.DeliveryMeters;
import io.llqgateway.internal.downstream.DsoSession;
import io.llqgateway.internal.feed.Feeds;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.Policy;
import io.llqgateway.internal.wire.Question;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;

/** The DNS Push sessions of one loop, which share one {@link Topic} for each question. */
public final class PushServer {
  private static final long FIRST_RETRY_MILLIS = 1000;
  private static final long RETRY_SPREAD_MILLIS = 10_000;
  private static final long MIN_RETRY_STEP_MILLIS = 2;

  final Loop loop;
  final Policy policy;
  final Feeds feeds;
  final DeliveryMeters meters;
  final OldSets oldSets;

  private final Map<Question, Topic> topics = new HashMap<>();
  private int sessions;
  private long retryMillis = FIRST_RETRY_MILLIS;
  private long retryStepMillis;

  public PushServer(Loop loop, Policy policy, Feeds feeds, DeliveryMeters meters) {
    this.loop = loop;
    this.policy = policy;
    this.feeds = feeds;
    this.meters = meters;
    oldSets = new OldSets(policy.admission().backlog());
  }

  /** The caller attaches the session to the connection, and then hands it each DSO message. */
  public DsoSession open(Connection connection) {
    sessions++;
    return new PushSession(this, connection);
  }

  void sessionClosed() {
    sessions--;
  }

  Topic topic(Question question) {
    return topics.computeIfAbsent(question, key -> new Topic(this, key));
  }

  void forget(Question question) {
    topics.remove(question);
  }

  /** A different delay each time, so that clients do not return at once (RFC 8490 §6.6.1.1). */
  Duration nextRetryDelay() {
    if (retryStepMillis == 0) {
      retryStepMillis = Math.max(MIN_RETRY_STEP_MILLIS, RETRY_SPREAD_MILLIS / (sessions + 4));
      retryMillis += loop.random().nextLong(retryStepMillis);
    } else {
      retryMillis += retryStepMillis;
    }
    return Duration.ofMillis(retryMillis);
  }
}
