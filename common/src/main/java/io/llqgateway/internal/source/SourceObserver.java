package io.llqgateway.internal.source;

/** Counts what a source does. */
public interface SourceObserver {
  SourceObserver NONE = new SourceObserver() {};

  /** The number of subscriptions that the source holds at its server has changed by this much. */
  default void subscriptionsChanged(int difference) {}

  default void count(Activity activity) {}

  /** What is worth counting. */
  enum Activity {
    SETUP,
    EVENT,
    /** An ordinary query that checks or polls a question. */
    QUERY,
    /** A check found a change that no event had reported. */
    REPAIR,
    TRANSFER,
    NOTIFY,
    /** A message that was malformed, or belonged to no subscription. */
    IGNORED
  }
}
