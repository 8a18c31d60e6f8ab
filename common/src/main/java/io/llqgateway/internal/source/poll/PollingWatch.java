package io.llqgateway.internal.source.poll;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.exchange.RequestQueue;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.ChangeReporter;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import org.jspecify.annotations.Nullable;

/**
 * A question that is followed by asking it. It has at most one query outstanding, so an older
 * answer never follows a newer one, and it reports only what differs. Subclasses say when to ask.
 */
public abstract class PollingWatch implements Watch {
  protected final Question question;
  protected final Alarm alarm;
  private final ChangeReporter reporter;
  private final SourceObserver observer;

  private RequestQueue.@Nullable Entry query;
  private @Nullable QueryQueue askedIn;
  private @Nullable QueryQueue askAgainIn;

  private boolean hurried;
  private boolean closed;

  protected PollingWatch(
      Loop loop, Question question, SourceListener listener, SourceObserver observer) {
    this.question = question;
    this.reporter = new ChangeReporter(listener);
    this.observer = observer;
    this.alarm = new Alarm(loop, this::ring);
  }

  /** Asks for the first time. */
  protected abstract void begin();

  /** The alarm has rung. */
  protected abstract void due();

  /**
   * A query has ended. The subclass reports its result, and the listener may then close the watch.
   */
  protected abstract void asked(QueryResult result);

  /** The watch has been closed. */
  protected abstract void ended();

  public final void start() {
    if (question.isAny()) {
      alarm.setIn(0);
    } else {
      observer.subscriptionsChanged(1);
      begin();
    }
  }

  private void ring() {
    if (question.isAny()) {
      // A server may answer ANY with whichever part it likes (RFC 8482 §4).
      lose(new SourceOutage(SourceOutage.Kind.UNSUPPORTED, "ordinary queries cannot follow ANY"));
    } else {
      due();
    }
  }

  /** Makes sure that a query leaves after this call. One that is waiting keeps its place. */
  public final void ask(QueryQueue queue) {
    if (closed || question.isAny()) {
      return;
    }
    if (query == null) {
      alarm.cancel();
      askedIn = queue;
      query = queue.ask(question, this::answered);
    } else if (query.isSent() && askAgainIn == null) {
      askAgainIn = queue;
    }
  }

  /** Like {@link #ask}, but a query that is waiting in another queue moves to this one. */
  public final void hurry(QueryQueue queue) {
    if (query != null && query.isSent()) {
      askAgainIn = queue;
    } else if (query != null && askedIn != queue) {
      pause();
    }
    ask(queue);
    hurried = isAsking();
  }

  @Override
  public boolean isAuditing() {
    return hurried;
  }

  @Override
  public final boolean seesWildcards() {
    return true;
  }

  protected final boolean isAsking() {
    return query != null;
  }

  /** Drops the query and the alarm. */
  protected final void pause() {
    if (query != null) {
      query.cancel();
    }
    query = null;
    askAgainIn = null;
    hurried = false;
    alarm.cancel();
  }

  protected final void lose(SourceOutage outage) {
    reporter.lose(outage);
  }

  private void answered(QueryResult result) {
    query = null;
    QueryQueue again = askAgainIn;
    askAgainIn = null;
    hurried &= again != null;
    if (again != null) {
      ask(again);
    }
    asked(result);
  }

  /** The last answers, which outlast an outage; null before the first. */
  protected final @Nullable RecordSet reported() {
    return reporter.records();
  }

  protected final boolean isLive() {
    return reporter.isLive();
  }

  protected final boolean isClosed() {
    return closed;
  }

  /** Without {@code trueTtls} the records are from a cache, whose falling TTLs are no change. */
  protected final void report(RecordSet records, boolean trueTtls) {
    RecordSet before = reporter.isLive() ? reporter.records() : null;
    reporter.report(before == null || trueTtls ? records : records.plus(before.intersect(records)));
  }

  @Override
  public final void close() {
    if (!closed) {
      closed = true;
      reporter.close();
      pause();
      if (!question.isAny()) {
        observer.subscriptionsChanged(-1);
      }
      ended();
    }
  }
}
