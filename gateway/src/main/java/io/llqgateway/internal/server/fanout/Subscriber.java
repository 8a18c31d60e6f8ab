package io.llqgateway.internal.server.fanout;

/** One client's LLQ or Push subscription, as a member of one {@link SubscriberList}. */
public abstract class Subscriber {
  /** The position in the list, or -1 after removal. */
  int slot;

  public final boolean hasEnded() {
    return slot < 0;
  }
}
