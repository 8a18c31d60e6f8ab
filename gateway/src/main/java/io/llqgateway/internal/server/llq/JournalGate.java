package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.answers.feed.AnswerSet;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Cancellable;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * Delays a question's new records until the journal has stored them, so that after a crash we can
 * remove every record that a client may hold. It costs one write for each change that adds a
 * record, whatever the number of subscribers.
 *
 * <p>Invariant: {@link #published} covers every record that an LLQ holds, may hold, or is being
 * sent.
 */
final class JournalGate {
  /** A disk that hangs must not stop events. */
  private static final Duration JOURNAL_WAIT = Duration.ofSeconds(1);

  private static final int SLACK_RECORDS = 32;

  private final LlqContext context;
  private final LlqSubscribers subscribers;
  private RecordSet published;
  private int pruneAtSize;
  private @Nullable AnswerSet writing;
  private @Nullable AnswerSet waiting;
  private Cancellable timeout = Cancellable.NONE;

  JournalGate(LlqContext context, LlqSubscribers subscribers, RecordSet published) {
    this.context = context;
    this.subscribers = subscribers;
    this.published = published;
    pruneAtSize = published.size() + SLACK_RECORDS;
  }

  void offer(AnswerSet answers) {
    if (writing != null) {
      waiting = answers;
    } else if (answers.records().minus(published).isEmpty()) {
      subscribers.publish(answers);
    } else {
      if (published.size() >= pruneAtSize) {
        shrink();
      }
      published = published.plus(answers.records());
      writing = answers;
      Runnable done = () -> written(answers);
      timeout = context.loop().schedule(JOURNAL_WAIT, done);
      store(() -> context.loop().execute(done));
    }
  }

  private void written(AnswerSet answers) {
    if (writing == null || writing.version() != answers.version()) {
      return;
    }
    timeout.cancel();
    writing = null;
    subscribers.publish(answers);
    AnswerSet newer = waiting;
    waiting = null;
    if (newer != null) {
      offer(newer);
    }
  }

  /** Forgets the records that every member is known to have dropped. */
  void prune() {
    int before = published.size();
    if (writing == null) {
      shrink();
    }
    if (published.size() < before) {
      store(() -> {});
    }
  }

  boolean hasRemovedRecords(RecordSet current) {
    return published.size() > current.size();
  }

  private void shrink() {
    published = subscribers.recordsInUse();
    pruneAtSize = 2 * published.size() + SLACK_RECORDS;
  }

  void close() {
    timeout.cancel();
    writing = null;
    published = RecordSet.EMPTY;
    store(() -> {});
  }

  private void store(Runnable whenStored) {
    context.journal().recordPublished(context.index(), subscribers.question, published, whenStored);
  }
}
