package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.answers.feed.AnswerSet;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Cancellable;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * Holds back a topic's new records until the journal knows of them, so that after a crash we can
 * remove whatever any client may have been told. It costs one write for each change that adds a
 * record, whatever the number of subscribers.
 *
 * <p>Invariant: {@link #told} covers every record that a member holds, may hold, or is being sent.
 */
final class JournalGate {
  /** A disk that hangs must not stop events. */
  private static final Duration JOURNAL_WAIT = Duration.ofSeconds(1);

  private static final int SLACK_RECORDS = 32;

  private final LlqContext context;
  private final LlqSubscribers topic;
  private RecordSet told;
  private int pruneAtSize;
  private @Nullable AnswerSet writing;
  private @Nullable AnswerSet waiting;
  private Cancellable timeout = Cancellable.NONE;

  JournalGate(LlqContext context, LlqSubscribers topic, RecordSet told) {
    this.context = context;
    this.topic = topic;
    this.told = told;
    pruneAtSize = told.size() + SLACK_RECORDS;
  }

  void offer(AnswerSet answers) {
    if (writing != null) {
      waiting = answers;
    } else if (answers.records().minus(told).isEmpty()) {
      topic.release(answers);
    } else {
      if (told.size() >= pruneAtSize) {
        shrink();
      }
      told = told.plus(answers.records());
      writing = answers;
      Runnable done = () -> written(answers);
      timeout = context.loop().schedule(JOURNAL_WAIT, done);
      record(() -> context.loop().execute(done));
    }
  }

  private void written(AnswerSet answers) {
    if (writing == null || writing.version() != answers.version()) {
      return;
    }
    timeout.cancel();
    writing = null;
    topic.release(answers);
    AnswerSet newer = waiting;
    waiting = null;
    if (newer != null) {
      offer(newer);
    }
  }

  /** Forgets the records that every member is known to have dropped. */
  void prune() {
    int before = told.size();
    if (writing == null) {
      shrink();
    }
    if (told.size() < before) {
      record(() -> {});
    }
  }

  boolean hasRemoved(RecordSet current) {
    return told.size() > current.size();
  }

  private void shrink() {
    told = topic.recordsInUse();
    pruneAtSize = 2 * told.size() + SLACK_RECORDS;
  }

  void close() {
    timeout.cancel();
    writing = null;
    told = RecordSet.EMPTY;
    record(() -> {});
  }

  private void record(Runnable whenStored) {
    context.journal().recordPublished(context.index(), topic.question, told, whenStored);
  }
}
