package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.limits.MemoryBudget;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.function.Consumer;

/**
 * Bounds the old answer sets that slow clients keep alive. Each may stand at a set of its own, for
 * as long as it acknowledges an event now and then.
 */
final class LlqBacklog {
  /** A client that acknowledges sooner is no laggard, and is never ended for want of memory. */
  private static final int PROMPT_MILLIS = 500;

  private LlqBacklog() {}

  /** Counts the topic's old sets afresh, and ends the LLQs at those which do not fit. */
  static void review(LlqSubscribers topic, MemoryBudget backlog, int now, Consumer<Llq> end) {
    release(topic, backlog);
    IdentityHashMap<ClientView, Boolean> kept = new IdentityHashMap<>();
    List<Llq> excess = new ArrayList<>();
    for (int slot = 0; slot < topic.size(); slot++) {
      Llq llq = topic.member(slot);
      if (isLagging(llq, now)
          && !kept.computeIfAbsent(llq.view, view -> keep(topic, view, backlog))) {
        excess.add(llq);
      }
    }
    excess.forEach(end);
  }

  static void release(LlqSubscribers topic, MemoryBudget backlog) {
    backlog.add(-topic.backlogBytes);
    topic.backlogBytes = 0;
  }

  private static boolean isLagging(Llq llq, int now) {
    return llq.view != null
        && llq.view != llq.topic.current
        && (llq.inFlight == null
            ? llq.path.connection() != null && !llq.path.isWritable()
            : llq.transmissions > 1
                || llq.resendAt - now <= EventSender.FIRST_WAIT_MILLIS - PROMPT_MILLIS);
  }

  private static boolean keep(LlqSubscribers topic, ClientView view, MemoryBudget backlog) {
    long bytes = view.held.heapSize();
    if (bytes > RecordSet.SMALL_BYTES && !backlog.fits(bytes)) {
      return false;
    }
    backlog.add(bytes);
    topic.backlogBytes += bytes;
    return true;
  }
}
