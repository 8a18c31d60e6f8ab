package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.io.ExpiringMap;
import io.llqgateway.internal.source.SourceObserver;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Makes one set of answers out of ACKs, events and ordinary queries, any of which may be older than
 * the others.
 *
 * <p>It decides record by record, so constant change starves nothing. An event rules its records
 * against any query that was sent before it or just after; a later query rules over the event. A
 * change that may be false is held back until a query settles it. An ACK may be stale or partial,
 * so it is only the server's claim, which counts when no query can be had.
 */
final class Reconciler {
  private final LlqSourceContext server;
  private final ReportedAnswers reported;

  record Dated<V>(V value, long nanos) {}

  private final ExpiringMap<DnsRecord, Dated<DnsRecord>> applied;

  /** Records for which an event seems to be missing, and may still come as a resend. */
  private final ExpiringMap<DnsRecord, Boolean> contested;

  private final Map<DnsRecord, Dated<DnsRecord>> held = new LinkedHashMap<>();

  /** The ACK with the events since, until the answers have been settled after that ACK. */
  private @Nullable Map<DnsRecord, DnsRecord> claimed;

  private int realTtl = AuditQueries.PLACEHOLDER_TTL;

  Reconciler(LlqSourceContext server, ReportedAnswers reported) {
    this.server = server;
    this.reported = reported;
    applied = LlqTimeouts.recent(server.loop());
    contested = LlqTimeouts.recent(server.loop());
  }

  boolean isInDoubt() {
    return claimed != null || !held.isEmpty();
  }

  boolean hasClaim() {
    return claimed != null;
  }

  boolean claimLacksRecords() {
    return claimed != null && !claimed.keySet().containsAll(reported.records());
  }

  int size() {
    return Math.max(reported.records().size(), claimed == null ? 0 : claimed.size()) + held.size();
  }

  void claim(List<DnsRecord> ack) {
    List<DnsRecord> answers = ack.stream().map(this::withBestTtl).toList();
    held.clear();
    claimed = index(answers);
    reported.seed(answers);
  }

  /** Applies an event, and returns whether a query should check the result. */
  boolean apply(UpstreamLlq.Event event) {
    Map<DnsRecord, DnsRecord> changes = index(event.changes());
    if (event.repeated()) {
      // Most likely a resend. If it only looks like one, the query finds that out.
      return changes.values().stream().anyMatch(this::wouldChange);
    }
    boolean canAsk = !server.lookups().isLlqOnly();
    boolean suspect = canAsk && mayBeFailedLookup(changes, event.likeDnsextd());
    // After a loss other events may be missing, so this one alone cannot make the answers fresh.
    boolean stale = canAsk && !reported.isLive();
    boolean check = stale;
    List<DnsRecord> removed = new ArrayList<>();
    List<DnsRecord> added = new ArrayList<>();
    for (DnsRecord sent : changes.values()) {
      DnsRecord change = sent.isRemove() ? sent : withBestTtl(sent);
      boolean effective = wouldChange(change);
      // dnsextd does not wait for acknowledgements, so a reversal may be an overtaken event.
      boolean reverses = event.likeDnsextd() && applied.contains(change);
      held.remove(change);
      if (claimed != null) {
        applyTo(claimed, change);
      }
      if (suspect && !effective) {
        // It may be false, so it must not keep a query from finding the record.
        contested.put(change, true);
        check = true;
        continue;
      }
      applied.remove(change);
      if (effective && (suspect || (canAsk && (reverses || contested.contains(change))))) {
        held.put(change, new Dated<>(change, server.loop().nowNanos()));
        check = true;
        continue;
      }
      applied.put(change, new Dated<>(change, server.loop().nowNanos()));
      if (!effective) {
        contested.put(change, true);
        check |= change.isRemove();
      }
      if (effective && change.isRemove()) {
        removed.add(Objects.requireNonNull(reported.find(change)));
      } else if (!change.isRemove() && reported.isNewOrRetimed(change)) {
        added.add(change);
      }
    }
    reported.change(removed, added, !isInDoubt() && !suspect && !stale);
    return check;
  }

  /** Takes the answers of a query that no event can have raced. */
  void adopt(AuditResult lookup) {
    held.clear();
    claimed = null;
    reported.replace(answersOf(lookup));
  }

  /** Whether an event that may be newer than the query has added a record of this type. */
  boolean hasAddedSince(AuditResult lookup, int type) {
    long horizon = horizonOf(lookup);
    return applied.values().stream()
        .filter(change -> change.nanos() - horizon >= 0)
        .anyMatch(change -> change.value().type() == type && !change.value().isRemove());
  }

  private long horizonOf(AuditResult lookup) {
    return lookup.startNanos() - server.timing().lag;
  }

  /** Merges the answers of a query, and returns whether an event left some of them open. */
  boolean merge(AuditResult lookup) {
    Map<DnsRecord, DnsRecord> target = answersOf(lookup);
    long horizon = horizonOf(lookup);
    boolean open = false;
    for (Dated<DnsRecord> change : applied.values()) {
      open |= overrules(change, horizon, target);
    }
    Set<DnsRecord> announced = new HashSet<>(held.keySet());
    held.values().removeIf(change -> !overrules(change, horizon, target));
    open |= !held.isEmpty();
    if (claimed == null) {
      noteRepairs(target.keySet(), announced);
    }
    claimed = null;
    reported.replace(target);
    return open;
  }

  /**
   * Takes the server's word, for want of a query.
   *
   * @return false, with nothing changed, if that leaves no answers and must not
   */
  boolean believeServer(boolean mayBeEmpty) {
    Map<DnsRecord, DnsRecord> target = claimed != null ? claimed : new LinkedHashMap<>();
    if (claimed == null) {
      reported.records().forEach(r -> target.put(r, Objects.requireNonNull(reported.find(r))));
      held.values().forEach(change -> applyTo(target, change.value()));
    }
    if (target.isEmpty() && !mayBeEmpty) {
      return false;
    }
    held.clear();
    claimed = null;
    reported.replace(target);
    return true;
  }

  /**
   * dnsextd reports a failed lookup as the removal of all that it knows. After a lost event or a
   * change behind its back that is not all that we know, so any bare removal of its is suspect.
   */
  private boolean mayBeFailedLookup(Map<DnsRecord, DnsRecord> changes, boolean likeDnsextd) {
    return changes.values().stream().allMatch(DnsRecord::isRemove)
        && ((likeDnsextd && server.lookups().expectsAnswers())
            || changes.keySet().containsAll(reported.records()));
  }

  /** If the event may be newer than the query and disagrees, leaves its record as reported. */
  private boolean overrules(
      Dated<DnsRecord> change, long horizon, Map<DnsRecord, DnsRecord> target) {
    DnsRecord record = change.value();
    if (change.nanos() - horizon < 0 || target.containsKey(record) != record.isRemove()) {
      return false;
    }
    DnsRecord known = reported.find(record);
    applyTo(target, known != null ? known : record.withTtl(DnsRecord.TTL_REMOVE));
    return true;
  }

  private void noteRepairs(Set<DnsRecord> target, Set<DnsRecord> announced) {
    contested.expire();
    List<DnsRecord> repaired =
        Stream.concat(target.stream(), reported.records().stream())
            .filter(record -> target.contains(record) != reported.records().contains(record))
            .filter(record -> !announced.contains(record))
            .toList();
    repaired.forEach(record -> contested.put(record, true));
    if (!repaired.isEmpty()) {
      server.observer().count(SourceObserver.Activity.REPAIR);
    }
  }

  private Map<DnsRecord, DnsRecord> answersOf(AuditResult lookup) {
    Map<DnsRecord, DnsRecord> answers = new LinkedHashMap<>();
    for (DnsRecord record : lookup.records()) {
      realTtl = record.ttl();
      DnsRecord known = reported.find(record);
      // A cache counts TTLs down, which is no change.
      boolean keep =
          known != null && !lookup.authoritative() && known.ttl() != AuditQueries.PLACEHOLDER_TTL;
      answers.put(record, known != null && keep ? known : record);
    }
    return answers;
  }

  private DnsRecord withBestTtl(DnsRecord record) {
    if (record.ttl() >= 0 && record.ttl() != AuditQueries.PLACEHOLDER_TTL) {
      return record;
    }
    DnsRecord known = reported.find(record);
    return known != null ? known : record.withTtl(realTtl);
  }

  private boolean wouldChange(DnsRecord change) {
    return reported.records().contains(change) == change.isRemove();
  }

  private static void applyTo(Map<DnsRecord, DnsRecord> records, DnsRecord change) {
    if (change.isRemove()) {
      records.remove(change);
    } else {
      records.put(change, change);
    }
  }

  private static Map<DnsRecord, DnsRecord> index(List<DnsRecord> records) {
    Map<DnsRecord, DnsRecord> index = new LinkedHashMap<>();
    records.forEach(record -> index.put(record, record));
    return index;
  }
}
