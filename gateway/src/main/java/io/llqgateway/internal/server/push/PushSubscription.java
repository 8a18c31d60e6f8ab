package io.llqgateway.internal.server.push;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.server.fanout.Subscriber;
import org.jspecify.annotations.Nullable;

/** One SUBSCRIBE: a cursor into the sets of its topic. */
final class PushSubscription extends Subscriber {
  final SubscriptionTable table;
  final PushSubscribers topic;
  final int id;
  final boolean padded;

  /** The client is a gateway, to which stale answers could mean a false remove. */
  final boolean freshOnly;

  /** The set that the client was last brought to. */
  RecordSet cursor = RecordSet.EMPTY;

  /** False while the response is held back. */
  boolean accepted;

  /** The session's next subscription to the same name. */
  @Nullable PushSubscription sibling;

  PushSubscription(
      SubscriptionTable table, PushSubscribers topic, int id, boolean padded, boolean freshOnly) {
    this.freshOnly = freshOnly;
    this.table = table;
    this.topic = topic;
    this.id = id;
    this.padded = padded;
  }

  Question question() {
    return topic.question;
  }
}
