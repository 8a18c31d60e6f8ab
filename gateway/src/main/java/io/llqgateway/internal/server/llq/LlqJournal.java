package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;

/** Stores UDP LLQs for a restart. Any loop may call; no call waits for the disk. */
public interface LlqJournal {
  /** For a gateway that keeps no state. */
  LlqJournal NONE =
      new LlqJournal() {
        @Override
        public boolean isPersistent() {
          return false;
        }

        @Override
        public boolean save(StoredLlq llq) {
          return true;
        }

        @Override
        public void forget(long llqId) {}

        @Override
        public void recordPublished(
            int loopIndex, Question question, RecordSet records, Runnable whenStored) {
          whenStored.run();
        }
      };

  boolean isPersistent();

  /** Stores a new or refreshed LLQ soon. Returns false if there is no room to queue it now. */
  boolean save(StoredLlq llq);

  void forget(long llqId);

  /**
   * Stores every record that the loop's subscribers to the question may hold. The callback runs, on
   * any thread, once that would survive a crash or has failed.
   */
  void recordPublished(int loopIndex, Question question, RecordSet records, Runnable whenStored);
}
