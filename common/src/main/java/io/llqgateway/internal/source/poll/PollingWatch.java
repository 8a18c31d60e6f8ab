package io.llqgateway.internal.source.poll;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.ChangeReporter;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import org.jspecify.annotations.Nullable;

/**
 * A question that is followed by asking it. It has one query out at most, so its answers never go
 * back in time, and it tells its listener only what differs. Subclasses say when to ask.
 */
public abstract class PollingWatch implements Watch {
  protected final Question question;
  protected final Alarm alarm;
  private final ChangeReporter reporter;
  private final SourceObserver observer;
  private QueryQueue.@Nullable Ticket ticket;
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

  /** A query has ended, and the listener has heard of it. */
  protected abstract void asked(QueryResult reading, boolean changed);

  /** The watch has been closed. */
  protected abstract void ended();

  /** Whether a TTL is the zone's own, and not one that a cache counts down. */
  protected abstract boolean hasTrueTtls();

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
    if (ticket == null) {
      alarm.cancel();
      ticket = queue.ask(question, this::read);
    } else if (ticket.isSent() && askAgainIn == null) {
      askAgainIn = queue;
    }
  }

  /** Like {@link #ask}, but a query that is waiting in another queue moves to this one. */
  public final void hurry(QueryQueue queue) {
    if (ticket != null && ticket.isSent()) {
      askAgainIn = queue;
    } else if (ticket != null && !ticket.isIn(queue)) {
      pause();
    }
    ask(queue);
    hurried = isAsking();
  }

  @Override
  public final boolean isAuditing() {
    return hurried;
  }

  protected final boolean isAsking() {
    return ticket != null;
  }

  /** Drops the query and the alarm. */
  protected final void pause() {
    if (ticket != null) {
      ticket.cancel();
    }
    ticket = null;
    askAgainIn = null;
    hurried = false;
    alarm.cancel();
  }

  protected final void lose(SourceOutage outage) {
    reporter.lose(outage);
  }

  private void read(QueryResult reading) {
    ticket = null;
    QueryQueue again = askAgainIn;
    askAgainIn = null;
    hurried &= again != null;
    if (again != null) {
      ask(again);
    }
    boolean changed = false;
    SourceOutage outage = reading.outage();
    if (outage != null) {
      lose(outage);
    } else {
      changed = report(RecordSet.of(reading.records()));
    }
    if (!closed) {
      asked(reading, changed);
    }
  }

  private boolean report(RecordSet records) {
    RecordSet before = reporter.isLive() ? reporter.records() : null;
    reporter.report(
        before == null || hasTrueTtls() ? records : records.plus(before.intersect(records)));
    return before != null && !before.equals(records);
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
