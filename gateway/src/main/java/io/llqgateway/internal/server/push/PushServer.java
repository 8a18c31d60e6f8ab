package io.llqgateway.internal.server.push;

import io.llqgateway.internal.answers.feed.Feeds;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.server.connection.Connection;
import io.llqgateway.internal.server.connection.DeliveryMeters;
import io.llqgateway.internal.server.connection.DsoSession;
import io.llqgateway.internal.server.fanout.BacklogAccounting;
import io.llqgateway.internal.server.fanout.SubscriberGroup;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;

/** The DNS Push sessions of one loop, which share one {@link PushSubscribers} for each question. */
public final class PushServer {
  private static final long FIRST_RETRY_MILLIS = 1000;
  private static final long RETRY_SPREAD_MILLIS = 10_000;
  private static final long MIN_RETRY_STEP_MILLIS = 2;

  final Loop loop;
  final GatewayContext gateway;
  final Feeds feeds;
  final DeliveryMeters meters;
  final BacklogAccounting backlog;

  private final Map<Question, PushSubscribers> byQuestion = new HashMap<>();
  private int sessions;
  private long retryMillis = FIRST_RETRY_MILLIS;
  private long retryStepMillis;

  public PushServer(Loop loop, GatewayContext gateway, Feeds feeds, DeliveryMeters meters) {
    this.loop = loop;
    this.gateway = gateway;
    this.feeds = feeds;
    this.meters = meters;
    backlog = new BacklogAccounting(gateway.admission().backlog());
  }

  /** The caller attaches the session to the connection, and then hands it each DSO message. */
  public DsoSession open(Connection connection) {
    sessions++;
    return new PushSession(this, connection);
  }

  void sessionClosed() {
    sessions--;
  }

  PushSubscribers subscribersOf(Question question) {
    return byQuestion.computeIfAbsent(question, key -> new PushSubscribers(this, key));
  }

  public Map<Question, ? extends SubscriberGroup> groups() {
    return byQuestion;
  }

  void forget(Question question) {
    byQuestion.remove(question);
  }

  /** A different delay each time, so that clients reconnect apart (RFC 8490 §6.6.1.1). */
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
