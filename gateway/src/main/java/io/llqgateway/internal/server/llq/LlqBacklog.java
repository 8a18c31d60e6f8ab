package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.limits.MemoryBudget;
import io.llqgateway.internal.server.fanout.BacklogAccounting;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;

/**
 * Finds the slow LLQs and charges their old record sets to the backlog budget. Each can keep a
 * different set alive for as long as it acknowledges an event now and then.
 */
final class LlqBacklog {
  /** A client that acknowledges within this time is never ended for lack of memory. */
  private static final int PROMPT_MILLIS = 500;

  private LlqBacklog() {}

  /** Recounts the old sets of one question, and ends the LLQs whose sets do not fit. */
  static void review(LlqSubscribers subscribers, MemoryBudget budget, int now, Consumer<Llq> end) {
    release(subscribers);
    List<Llq> excess = new ArrayList<>();
    // Remembered because measuring a set takes time, and many LLQs may share it.
    Set<ClientView> refused = new HashSet<>();
    for (int slot = 0; slot < subscribers.size(); slot++) {
      Llq llq = subscribers.member(slot);
      ClientView view = llq.view;
      if (view == null || view == subscribers.current || !isSlow(llq, now)) {
        continue;
      }
      if (subscribers.backlog == null) {
        subscribers.backlog = new BacklogAccounting(budget);
      }
      if (refused.contains(view) || !subscribers.backlog.tryHold(view.held)) {
        refused.add(view);
        excess.add(llq);
      }
    }
    excess.forEach(end);
  }

  static void release(LlqSubscribers subscribers) {
    if (subscribers.backlog != null) {
      subscribers.backlog.releaseAll();
      subscribers.backlog = null;
    }
  }

  private static boolean isSlow(Llq llq, int now) {
    return llq.inFlight == null
        ? EventSender.isStalled(llq)
        : llq.transmissions > 1
            || llq.resendAt - now <= EventSender.FIRST_WAIT_MILLIS - PROMPT_MILLIS;
  }
}
