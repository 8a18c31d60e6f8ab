package io.llqgateway.internal.source.push;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.dns.dso.PushCodec;
import io.llqgateway.internal.exchange.RequestQueue;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.source.ChangeReporter;
import io.llqgateway.internal.source.RecordMemoryQuota;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One question at one server, across subscriptions and sessions.
 *
 * <p>Only PUSH messages change the answers, because an ordinary answer may be cached, partial or
 * overtaken. An audit can only cause a new SUBSCRIBE, whose initial set is then believed.
 *
 * <pre>
 * State         Event                                      Next
 * UNSUBSCRIBED  the server accepts the SUBSCRIBE           COLLECTING
 * COLLECTING    the {@link InitialSet} is whole            LIVE
 * LIVE          an audit disagrees, or a requested one     UNSUBSCRIBED
 *               gets no answer
 * any           a refusal, the session's end, or too many  UNSUBSCRIBED, with an outage
 *               records
 * any           close                                      CLOSED
 * </pre>
 *
 * <p>For example, we hold A and B, and an audit finds A and C. We subscribe again. C is reported as
 * soon as it is pushed, and B is removed once the initial set is whole without it.
 */
final class PushWatch implements Watch {
  private enum State {
    UNSUBSCRIBED,
    COLLECTING,
    LIVE,
    CLOSED
  }

  final Question question;

  /** The ID of the SUBSCRIBE, or 0 if there is none. */
  int id;

  int refusals;
  Cancellable retry = Cancellable.NONE;

  private final PushSource source;
  private final ChangeReporter reporter;
  private final SourceObserver observer;

  private State state = State.UNSUBSCRIBED;

  /** The reported answers; null before the first, and after there were too many. */
  private @Nullable PushedRecords reported;

  /** Set only in COLLECTING. */
  private @Nullable InitialSet initial;

  /** The last ordinary answer that disagreed. The same one again causes no new SUBSCRIBE. */
  private @Nullable Set<DnsRecord> disputed;

  private boolean auditing;
  private int subscriptionCount;
  private int pushCount;
  private long charged;

  PushWatch(PushSource source, Question question, SourceListener listener) {
    this.source = source;
    this.question = question;
    this.reporter = new ChangeReporter(listener);
    this.observer = source.config.observer();
  }

  void accepted(ClientSession session) {
    state = State.COLLECTING;
    observer.subscriptionsChanged(1);
    // An ordinary answer to ANY may be any part of the whole (RFC 8482).
    boolean asking = !question.isAny();
    initial = new InitialSet(source.loop, source.config.policy(), reported, asking, this::settled);
    session.afterRoundTrip(initial::roundTripDone);
    if (asking) {
      source.audits.ask(this, RequestQueue.Priority.URGENT);
    }
  }

  /** The subscription is over. The answers stand. */
  void unsubscribed() {
    if (state == State.COLLECTING || state == State.LIVE) {
      state = State.UNSUBSCRIBED;
      observer.subscriptionsChanged(-1);
    }
    if (initial != null) {
      initial.cancel();
    }
    id = 0;

    initial = null;
    subscriptionCount++;
    source.audits.forget(this);
    charge();
  }

  /** Brings the quota up to date. Returns false if the records have grown beyond it. */
  private boolean charge() {
    long held =
        Math.max(
            reported == null ? 0 : reported.bytes(),
            initial == null ? 0 : initial.received.bytes());
    long growth = Math.max(0, held - RecordMemoryQuota.FREE_BYTES) - charged;
    charged += growth;
    source.quota.add(growth);
    return growth <= 0 || source.quota.permits(held);
  }

  boolean isLive() {
    return state == State.LIVE;
  }

  /** Takes one message's changes at this name. Returns whether any concerned the question. */
  boolean pushed(List<DnsRecord> atName) {
    List<DnsRecord> changes =
        atName.stream()
            .filter(change -> PushCodec.isCollective(change) || question.isAnsweredBy(change))
            .map(question::sharingName)
            .toList();
    if (id == 0 || changes.isEmpty()) {
      return false;
    }
    pushCount++;
    if (initial != null) {
      initial.pushed(changes);
    }
    PushedRecords current = reporter.isLive() ? reported : null;
    if (current != null) {
      if (initial != null) {
        // Otherwise the old spelling's remove would follow later, and clients that ignore case
        // would lose the record.
        current.forgetOtherSpellings(changes);
      }
      current.apply(changes);
    }
    if (!charge()) {
      reported = null;
      source.overflowed(this);
    } else if (current != null) {
      report(current.toSet(), state == State.COLLECTING);
    }
    return true;
  }

  /** A repair is a change that only a new SUBSCRIBE has brought. */
  private void report(RecordSet now, boolean repair) {
    RecordSet before = reporter.isLive() ? reporter.records() : null;
    if (before != null && !before.isIdenticalTo(now)) {
      disputed = null;
      if (repair) {
        observer.count(SourceObserver.Activity.REPAIR);
      }
    }
    reporter.report(now);
  }

  private void settled() {
    PushedRecords received = Objects.requireNonNull(initial).received;
    initial.cancel();
    initial = null;
    state = State.LIVE;
    reported = received;
    charge();
    refusals = 0;
    auditing = false;
    report(received.toSet(), true);
  }

  /** What to do with the answer to a query that is sent now: folded records, or null for none. */
  Consumer<@Nullable Set<DnsRecord>> expectAnswer() {
    int subscription = subscriptionCount;
    int pushes = pushCount;
    InitialSet settling = initial;
    boolean forAudit = auditing;
    return answer -> {
      if (settling != null) {
        settling.answered(answer);
      } else if (subscription == subscriptionCount) {
        boolean quiet = pushes == pushCount;
        if (quiet && (answer == null ? forAudit : disagrees(answer))) {
          source.resubscribe(this);
        } else if (forAudit) {
          auditing = false;
        }
      }
    };
  }

  private boolean disagrees(Set<DnsRecord> answer) {
    Set<DnsRecord> held = PushedRecords.folded(Objects.requireNonNull(reported).toSet().list());
    if (question.isAny() ? held.containsAll(answer) : held.equals(answer)) {
      disputed = null;
    } else if (!answer.equals(disputed)) {
      disputed = answer;
      return true;
    }
    return false;
  }

  void lose(SourceOutage newOutage) {

    reporter.lose(newOutage);
  }

  @Override
  public void audit() {
    auditing = true;
    if (isLive() && question.isAny()) {
      source.resubscribe(this);
    } else if (isLive()) {
      source.audits.ask(this, RequestQueue.Priority.URGENT);
    }
  }

  @Override
  public boolean isAuditing() {
    return auditing;
  }

  @Override
  public void close() {
    if (state != State.CLOSED) {
      reporter.close();
      reported = null;
      source.remove(this);
      state = State.CLOSED;
    }
  }
}
