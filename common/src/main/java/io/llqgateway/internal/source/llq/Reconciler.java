package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.io.ExpiringMap;
import io.llqgateway.internal.source.ChangeReporter;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.SourceObserver;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Makes one set of answers out of ACKs, events and audits, any of which may be older than the
 * others.
 *
 * <p>It decides record by record, so a question that changes all the time still settles. An event
 * wins against an audit that was sent before it or just after; a later audit wins against the
 * event.
 *
 * <pre>
 * State            Event                                  Next
 * any              an ACK, which may be stale or partial  ACK_UNCONFIRMED
 * SETTLED          an event that may be false             CHANGES_HELD
 * not SETTLED      an audit newer than every held event   SETTLED
 * ACK_UNCONFIRMED  an audit older than a held event       CHANGES_HELD
 * not SETTLED      no audit can be had: believeServer     SETTLED
 * </pre>
 *
 * <p>For example, dnsextd fails a lookup and removes all records at 0 ms. The removes are held and
 * an audit is sent. Its reply still has the records, but may be as old as the event, so a second
 * audit follows. That has them too: the removes are dropped, and the listener has seen nothing.
 */
final class Reconciler {
  private enum State {
    SETTLED,
    ACK_UNCONFIRMED,
    CHANGES_HELD
  }

  /** One add or remove of an event, and when it arrived. */
  private record Change(DnsRecord record, long nanos) {}

  private final LlqSourceContext server;
  private final ChangeReporter reporter;
  // These three are null until they are needed, because most questions seldom change.
  private @Nullable ExpiringMap<DnsRecord, Change> applied;

  /** Records for which an earlier event may still come, late or as a resend. */
  private @Nullable ExpiringMap<DnsRecord, Boolean> contested;

  private @Nullable Map<DnsRecord, Change> held;

  /** During an outage these run ahead of what has been reported. */
  private RecordSet answers = RecordSet.EMPTY;

  /** The ACK with the events since. Set only in ACK_UNCONFIRMED. */
  private @Nullable RecordSet claimed;

  private boolean ackWasEmpty;

  /** Whether an event has removed a record that neither an empty ACK nor any event had brought. */
  private boolean missedAdds;

  /** When a cache will have dropped what it held at the last ACK or event; null if not known. */
  private @Nullable Long cacheExpiresNanos;

  /** While it runs, any event may be older than the answers. Null until it is first needed. */
  private @Nullable Cooldown lateEvents;

  private int realTtl = AuditQueries.PLACEHOLDER_TTL;

  Reconciler(LlqSourceContext server, ChangeReporter reporter) {
    this.server = server;
    this.reporter = reporter;
  }

  private ExpiringMap<DnsRecord, Change> applied() {
    applied = applied == null ? LlqTimeouts.recent(server.loop()) : applied;
    return applied;
  }

  private Collection<Change> appliedChanges() {
    return applied == null ? List.of() : applied.values();
  }

  private Collection<Change> heldChanges() {
    return held == null ? List.of() : held.values();
  }

  private void contest(DnsRecord record) {
    contested = contested == null ? LlqTimeouts.recent(server.loop()) : contested;
    contested.put(record, true);
  }

  private boolean isContested(DnsRecord record) {
    return contested != null && contested.contains(record);
  }

  private State state() {
    return claimed != null
        ? State.ACK_UNCONFIRMED
        : heldChanges().isEmpty() ? State.SETTLED : State.CHANGES_HELD;
  }

  RecordSet answers() {
    return answers;
  }

  boolean isUnsettled() {
    return state() != State.SETTLED;
  }

  boolean hasClaim() {
    return state() == State.ACK_UNCONFIRMED;
  }

  boolean claimLacksRecords() {
    return claimed != null && !answers.minus(claimed).isEmpty();
  }

  /** Whether the ACK came from a failed lookup, and the event that mended it was lost. */
  boolean claimMissedAdds() {
    return claimed != null && missedAdds;
  }

  int size() {
    return Math.max(answers.size(), claimed == null ? 0 : claimed.size()) + heldChanges().size();
  }

  /** Takes an ACK, which is not reported until an audit confirms it or none can be had. */
  void claim(List<DnsRecord> ack) {
    held = null;
    cacheExpiresNanos = null;
    ackWasEmpty = ack.isEmpty();
    missedAdds = false;
    claimed = RecordSet.of(ack.stream().map(this::withBestTtl).toList());
    if (reporter.records() == null) {
      answers = claimed;
    }
  }

  /** Applies an event, and returns whether an audit should check the result. */
  boolean apply(UpstreamLlq.Event event) {
    List<DnsRecord> sent = new ArrayList<>(event.changes());
    sent.replaceAll(record -> record.isRemove() ? record : withBestTtl(record));
    RecordSet changes = RecordSet.of(sent);
    if (event.repeated()) {
      // Most likely a resend. If it only looks like one, the audit finds that out.
      return changes.anyMatch(this::wouldChange);
    }
    cacheExpiresNanos = null;
    boolean canAudit = !server.audits().isLlqOnly();
    boolean suspect = canAudit && mayBeFailedLookup(changes, event.likeDnsextd());
    // After an outage other events may be missing, so this one alone cannot end it.
    boolean stale = canAudit && !reporter.isLive();
    // If an audit has found part of the event already, it may have found the rest undone.
    boolean overtaken =
        (claimed == null && changes.anyMatch(change -> !wouldChange(change)))
            || (lateEvents != null && !lateEvents.isOver());
    boolean needsAudit = stale;
    List<DnsRecord> accepted = new ArrayList<>();
    for (DnsRecord record : changes.list()) {
      Change change = new Change(record, server.loop().nowNanos());
      boolean effective = wouldChange(record);
      // dnsextd does not wait for acknowledgements, so a reversal may be an overtaken event.
      boolean reverses = event.likeDnsextd() && applied().contains(record);
      boolean followsHeld = held != null && held.remove(record) != null;
      boolean doubtful = suspect || (canAudit && (overtaken || reverses || isContested(record)));
      // A held change does not count as applied, so this is all that shows a later one to undo it.
      if (!effective || (doubtful && event.likeDnsextd()) || reverses) {
        contest(record);
      }
      if ((suspect || followsHeld) && !effective) {
        // It may be false or overtaken, so it must not outweigh an audit.
        needsAudit = true;
      } else if (effective && doubtful) {
        applied().remove(record);
        held = held == null ? new LinkedHashMap<>() : held;
        held.put(record, change);
        needsAudit = true;
      } else {
        applied().put(record, change);
        accepted.add(record);
        needsAudit |= !effective && record.isRemove();
      }
    }
    if (claimed != null) {
      missedAdds |= ackWasEmpty && changes.minus(claimed).anyMatch(DnsRecord::isRemove);
      claimed = applyTo(claimed, changes);
    }
    answers = applyTo(answers, RecordSet.of(accepted));
    if (reporter.isLive() || (!isUnsettled() && !suspect && !stale)) {
      reporter.report(answers);
    }
    return needsAudit;
  }

  /**
   * Changes have been seen before their events. One of those may add a record that has gone again,
   * and that no audit has ever shown.
   */
  void expectLateEvents() {
    lateEvents = lateEvents == null ? new Cooldown(server.loop(), LlqTimeouts.RECENT) : lateEvents;
    lateEvents.start();
  }

  /** Takes the answers of an audit that no event can have raced. */
  void adopt(QueryResult result) {
    held = null;
    settle(answersOf(result));
  }

  /** Whether an event that may be newer than the audit has added a record of this type. */
  boolean hasAddedSince(QueryResult result, int type) {
    return appliedChanges().stream()
        .anyMatch(
            change ->
                mayBeNewer(change, result)
                    && change.record.type() == type
                    && !change.record.isRemove());
  }

  /** Merges the answers of an audit, and returns whether a newer event disagrees with them. */
  boolean merge(QueryResult result) {
    RecordSet found = answersOf(result);
    Predicate<Change> disagrees =
        change ->
            mayBeNewer(change, result) && found.contains(change.record) == change.record.isRemove();
    RecordSet announced = records(heldChanges().stream());
    if (held != null) {
      held.values().removeIf(disagrees.negate());
      held = held.isEmpty() ? null : held;
    }
    applied = LlqTimeouts.unlessExpired(applied);
    RecordSet undecided =
        records(Stream.concat(appliedChanges().stream().filter(disagrees), heldChanges().stream()));
    RecordSet merged = found.minus(undecided).plus(answers.intersect(undecided));
    if (claimed == null) {
      noteRepairs(merged.minus(answers).plus(answers.minus(merged)).minus(announced));
    } else if (!merged.equals(claimed)) {
      expectLateEvents();
    }
    settle(merged);
    return !undecided.isEmpty();
  }

  /**
   * Takes the ACK and the events as they are, because no audit can be had.
   *
   * @return false, with nothing changed, if that leaves no answers and must not
   */
  boolean believeServer(boolean mayBeEmpty) {
    RecordSet believed =
        claimed != null ? claimed : applyTo(answers, records(heldChanges().stream()));
    if (believed.isEmpty() && !mayBeEmpty) {
      return false;
    }
    held = null;
    settle(believed);
    return true;
  }

  /**
   * Whether a cache must have fetched this answer after the last ACK or event. The first answer
   * since then shows when that is so.
   */
  boolean isFetchedAfterServerSpoke(QueryResult result, long ttlNanos) {
    if (cacheExpiresNanos == null) {
      cacheExpiresNanos = server.loop().nowNanos() + ttlNanos;
    }
    return result.sentNanos() - cacheExpiresNanos >= 0;
  }

  private void settle(RecordSet now) {
    claimed = null;
    answers = now;
    reporter.report(now);
  }

  /**
   * dnsextd reports a failed lookup by removing all the records that it knows. After a lost event,
   * or an update that bypassed it, we may know others, so any event of its with only removes is
   * suspect.
   */
  private boolean mayBeFailedLookup(RecordSet changes, boolean likeDnsextd) {
    return !changes.anyMatch(change -> !change.isRemove())
        && ((likeDnsextd && server.audits().expectsAnswers()) || answers.minus(changes).isEmpty());
  }

  private boolean mayBeNewer(Change change, QueryResult result) {
    return change.nanos - (result.sentNanos() - server.timeouts().lag) >= 0;
  }

  /** An audit has changed these records, and no event said so. */
  private void noteRepairs(RecordSet repaired) {
    contested = LlqTimeouts.unlessExpired(contested);
    repaired.list().forEach(this::contest);
    if (!repaired.isEmpty()) {
      expectLateEvents();
      server.observer().count(SourceObserver.Activity.REPAIR);
    }
  }

  private RecordSet answersOf(QueryResult result) {
    RecordSet found = result.records();
    realTtl = found.isEmpty() ? realTtl : found.list().get(0).ttl();
    // A cache counts TTLs down, which is no change.
    return result.isAuthoritative()
        ? found
        : found.plus(
            answers.intersect(found).filter(known -> known.ttl() != AuditQueries.PLACEHOLDER_TTL));
  }

  private DnsRecord withBestTtl(DnsRecord record) {
    if (record.ttl() >= 0 && record.ttl() != AuditQueries.PLACEHOLDER_TTL) {
      return record;
    }
    DnsRecord known = answers.find(record);
    return known != null ? known : record.withTtl(realTtl);
  }

  private boolean wouldChange(DnsRecord change) {
    return answers.contains(change) == change.isRemove();
  }

  private static RecordSet applyTo(RecordSet records, RecordSet changes) {
    return records.minus(changes).plus(changes.filter(change -> !change.isRemove()));
  }

  private static RecordSet records(Stream<Change> changes) {
    return RecordSet.of(changes.map(Change::record).toList());
  }
}
