package io.llqgateway.client;

import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.LatestValueMailbox;
import io.llqgateway.internal.source.SourceOutage;
import java.util.Objects;
import java.util.concurrent.Executor;
import java.util.function.BooleanSupplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Calls one listener with the difference between its last update and the present, so that a slow
 * listener holds one set of answers and no backlog.
 */
final class ListenerMailbox {
  private static final Logger LOG = LoggerFactory.getLogger(ListenerMailbox.class);

  private final Listener listener;
  private final BooleanSupplier isClosed;
  private final LatestValueMailbox<QuestionState> mailbox;
  private QuestionState delivered = QuestionState.UNKNOWN;

  ListenerMailbox(Listener listener, Executor threads, BooleanSupplier isClosed) {
    this.listener = listener;
    this.isClosed = isClosed;
    mailbox = new LatestValueMailbox<>(threads, this::deliver);
  }

  void post(QuestionState state) {
    mailbox.post(state);
  }

  private void deliver(QuestionState now) {
    QuestionState before = delivered;
    delivered = now;
    RecordSet answers = now.answers();
    SourceOutage outage = now.outage();
    boolean recovered = before.outage() != null && outage == null;
    boolean updated =
        answers != null
            && (recovered || now.via() != before.via() || !answers.equals(before.answers()));
    if (answers != null && updated) {
      RecordSet known = Objects.requireNonNullElse(before.answers(), RecordSet.EMPTY);
      call(() -> listener.updated(new Update(known, answers, now.via())));
    }
    if (outage != null && (updated || !outage.equals(before.outage()))) {
      call(() -> listener.lost(new Outage(outage)));
    }
  }

  private void call(Runnable callback) {
    try {
      if (!isClosed.getAsBoolean()) {
        callback.run();
      }
    } catch (RuntimeException e) {
      LOG.error("A listener failed", e);
    }
  }
}
