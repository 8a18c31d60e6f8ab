package io.llqgateway.internal.server.push;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.server.fanout.Subscriber;
import org.jspecify.annotations.Nullable;

/** One SUBSCRIBE of one session. Its ID is negative if it came without a header. */
final class PushSubscription extends Subscriber {
  final SubscriptionTable table;
  final PushSubscribers subscribers;
  final int id;
  final boolean padded;

  /** The client is another gateway, where stale answers could cause a false remove. */
  final boolean freshOnly;

  /** The record set that was last published to the client. */
  RecordSet cursor = RecordSet.EMPTY;

  /** False until the response to the SUBSCRIBE has been sent. */
  boolean accepted;

  /** The session's next subscription to the same name. */
  @Nullable PushSubscription sibling;

  PushSubscription(
      SubscriptionTable table,
      PushSubscribers subscribers,
      int id,
      boolean padded,
      boolean freshOnly) {
    this.freshOnly = freshOnly;
    this.table = table;
    this.subscribers = subscribers;
    this.id = id;
    this.padded = padded;
  }

  /** Whether the SUBSCRIBE had no ID, so that it can get no response. */
  boolean isHeaderless() {
    return id < 0;
  }

  Question question() {
    return subscribers.question;
  }
}
