package io.llqgateway.internal.answers.feed;

/** Keeps a feed open. It belongs to the listener's loop. */
public interface FeedHandle {
  /** Reports how many subscribers the listener stands for, for operators to see. */
  void setSubscribers(int count);

  /** No callback follows. */
  void close();
}
