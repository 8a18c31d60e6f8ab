package io.llqgateway.internal.source.push;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.dns.dso.PushCodec;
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
 * <p>Only PUSH messages ever change the answers. An ordinary answer may be cached, stale, partial
 * or overtaken, so when an audit disagrees we subscribe afresh and believe the new initial set. So
 * we do when an audit that was asked for gets no answer.
 */
final class PushWatch implements Watch {
  final Question question;

  /** The ID of the SUBSCRIBE, or 0 if there is none. */
  int id;

  int refusals;
  Cancellable retry = Cancellable.NONE;

  private final PushSource source;
  private final ChangeReporter reporter;
  private final SourceObserver observer;

  /** What the listener was last told; null before the first snapshot. */
  private @Nullable PushedRecords reported;

  private @Nullable InitialSet initial;
  private @Nullable SourceOutage outage;

  /** The last ordinary answer that disagreed. The same one again is no news. */
  private @Nullable Set<DnsRecord> disputed;

  private boolean accepted;
  private boolean auditing;
  private boolean closed;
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
    accepted = true;
    observer.subscriptionsChanged(1);
    // An ordinary answer to ANY may be any part of the whole (RFC 8482).
    boolean asking = !question.isAny();
    initial =
        new InitialSet(
            source.loop, source.config.policy().isConfigured(), reported, asking, this::settled);
    session.afterRoundTrip(initial::roundTripDone);
    if (asking) {
      source.checks.askSoon(this);
    }
  }

  /** The subscription is over. The answers stand. */
  void unsubscribed() {
    if (accepted) {
      observer.subscriptionsChanged(-1);
    }
    if (initial != null) {
      initial.cancel();
    }
    id = 0;
    accepted = false;
    initial = null;
    subscriptionCount++;
    source.checks.forget(this);
    charge();
  }

  /** Brings the allowance up to date. Returns false if the records have grown beyond it. */
  private boolean charge() {
    long held =
        Math.max(
            reported == null ? 0 : reported.bytes(), initial == null ? 0 : initial.heard.bytes());
    long growth = Math.max(0, held - RecordMemoryQuota.FREE_BYTES) - charged;
    charged += growth;
    source.quota.add(growth);
    return growth <= 0 || source.quota.permits(held);
  }

  boolean isLive() {
    return accepted && initial == null;
  }

  /** Takes one message's changes at this name. Returns whether any concerned the question. */
  boolean pushed(List<DnsRecord> atName) {
    List<DnsRecord> changes =
        atName.stream()
            .filter(change -> PushCodec.isCollective(change) || question.isAnsweredBy(change))
            .toList();
    if (id == 0 || changes.isEmpty()) {
      return false;
    }
    pushCount++;
    if (initial != null) {
      initial.pushed(changes);
    }
    PushedRecords current = outage == null ? reported : null;
    PushedRecords.Difference difference = current == null ? null : current.apply(changes);
    if (!charge()) {
      reported = null;
      source.overflowed(this);
    } else if (difference != null
        && !(difference.removed().isEmpty() && difference.added().isEmpty())) {
      if (initial != null) {
        observer.count(SourceObserver.Activity.REPAIR);
      }
      disputed = null;
      reporter.report(RecordSet.of(Objects.requireNonNull(current).list()));
    }
    return true;
  }

  private void settled() {
    PushedRecords heard = Objects.requireNonNull(initial).heard;
    PushedRecords before = outage == null ? reported : null;
    initial.cancel();
    initial = null;
    reported = heard;
    charge();
    outage = null;
    refusals = 0;
    auditing = false;
    if (before != null && !before.without(heard).isEmpty()) {
      observer.count(SourceObserver.Activity.REPAIR);
    }
    reporter.report(RecordSet.of(heard.list()));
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
    Set<DnsRecord> held = PushedRecords.folded(Objects.requireNonNull(reported).list());
    if (question.isAny() ? held.containsAll(answer) : held.equals(answer)) {
      disputed = null;
    } else if (!answer.equals(disputed)) {
      disputed = answer;
      return true;
    }
    return false;
  }

  void lose(SourceOutage newOutage) {
    outage = newOutage;
    reporter.lose(newOutage);
  }

  @Override
  public void audit() {
    auditing = true;
    if (isLive() && question.isAny()) {
      source.resubscribe(this);
    } else if (isLive()) {
      source.checks.askSoon(this);
    }
  }

  @Override
  public boolean isAuditing() {
    return auditing;
  }

  @Override
  public void close() {
    if (!closed) {
      closed = true;
      reporter.close();
      reported = null;
      source.remove(this);
    }
  }
}
