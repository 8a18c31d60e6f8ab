package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.ZoneChange;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * What is known of one zone's latest changes. A cache or a replica may sit behind the server's
 * address, so for a while an answer may be older than the serial. A transfer is the better
 * evidence.
 */
final class RecentChanges {
  /** How long an answer may lag a new serial. PowerDNS's default caches take up to 80 s. */
  static final Duration MAX_LAG = Duration.ofMinutes(2);

  /** The longest that a transfer overrules answers which have never agreed with it. */
  static final Duration MAX_DISPUTE = Duration.ofHours(1);

  private static final int MAX_SUBTREES = 16_384;
  private static final long MAX_BYTES = 8 << 20;

  /** Answers of these types may leave out the name's alias or its records (RFC 4035 §2.5). */
  private static final Set<Integer> UNCHECKED_TYPES =
      Set.of(Type.SOA, Type.RRSIG, Type.NSEC, Type.NSEC3, Type.KEY, Type.SIG, Type.NXT);

  /** The last change of each record at one name, by its folded form. */
  private static final class Changes {
    final Map<DnsRecord, DnsRecord> records = new LinkedHashMap<>();

    /** Spellings that were deleted while the record lives on in another. */
    final Set<DnsRecord> renamed = new HashSet<>();

    /** The changes that an answer has shown, by their folded form, and until when they count. */
    final Map<DnsRecord, Long> shownUntilNanos = new HashMap<>();

    final Set<Integer> agreedTypes = new HashSet<>();
    long changedNanos;
    long expiresNanos;
    long bytes;

    boolean hasDeleted(DnsRecord record) {
      return renamed.contains(record) || records.getOrDefault(record.folded(), record).isRemove();
    }
  }

  private final Loop loop;
  private final DnsName apex;
  private final Map<DnsName, Changes> byName = new LinkedHashMap<>();

  /** Names under which answers may have changed in ways that the transfers do not show. */
  private final Map<DnsName, Long> subtreeNanos = new LinkedHashMap<>();

  private long bytes;

  /** While it runs, changed records are kept for {@link #MAX_DISPUTE}, and not {@link #MAX_LAG}. */
  private final Cooldown behindCache;

  RecentChanges(Loop loop, DnsName apex) {
    this.loop = loop;
    this.apex = apex;
    behindCache = new Cooldown(loop, MAX_DISPUTE);
  }

  /** The zone has changed, and no transfer says how. Earlier changes may have been undone. */
  void addUnknown() {
    byName.clear();
    bytes = 0;
    addSubtree(apex);
  }

  /** The server's replies pass a cache, which may repeat an old answer for its whole TTL. */
  void sawCache() {
    behindCache.start();
  }

  /** The zone may have changed, with no new serial and no transfer to show it. */
  void addSuspected() {
    addSubtree(apex);
  }

  void add(ZoneDiff diff, ZoneChange change) {
    for (DnsRecord record : diff.records) {
      Changes changes = byName.remove(record.name());
      changes = changes == null ? new Changes() : changes;
      byName.put(record.name(), changes);
      DnsRecord last = changes.records.put(record.folded(), record);
      changes.renamed.remove(record);
      changes.shownUntilNanos.remove(record.folded());
      if (last == null || (!last.equals(record) && changes.renamed.add(last))) {
        charge(changes, record);
      }
      changes.agreedTypes.clear();
      changes.changedNanos = loop.nowNanos();
      changes.expiresNanos = loop.nowNanos() + MAX_LAG.toNanos();
    }
    if (!diff.delegations.isEmpty()) {
      // Records that left the zone with a delegation may live on in the child zone.
      byName.keySet().stream()
          .filter(name -> isAtOrUnderAny(name, diff.delegations))
          .toList()
          .forEach(this::forget);
    }
    change.subtrees().forEach(this::addSubtree);
    expire();
  }

  private static boolean isAtOrUnderAny(DnsName name, Set<DnsName> cuts) {
    return !name.isRoot() && (cuts.contains(name) || isAtOrUnderAny(name.parent(), cuts));
  }

  private void addSubtree(DnsName name) {
    subtreeNanos.remove(name);
    subtreeNanos.put(name, loop.nowNanos());
  }

  /** Frees what is too old or too much. */
  void expire() {
    for (Iterator<Changes> oldest = byName.values().iterator(); oldest.hasNext(); ) {
      Changes changes = oldest.next();
      if (bytes > MAX_BYTES || !isLive(changes)) {
        bytes -= changes.bytes;
        oldest.remove();
      } else if (isRecent(changes.changedNanos)) {
        break;
      }
    }
    if (subtreeNanos.size() > MAX_SUBTREES) {
      subtreeNanos.clear();
      addSubtree(apex);
    }
    for (Iterator<Long> oldest = subtreeNanos.values().iterator();
        oldest.hasNext() && !isRecent(oldest.next()); ) {
      oldest.remove();
    }
  }

  boolean isEmpty() {
    return byName.isEmpty() && subtreeNanos.isEmpty();
  }

  /** Whether an answer for the name may be from before a change. */
  boolean mayLag(DnsName name) {
    if (changesAt(name) != null) {
      return true;
    }
    for (DnsName step = name; !subtreeNanos.isEmpty() && step.isUnder(apex); step = step.parent()) {
      Long changed = subtreeNanos.get(step);
      if (changed != null && isRecent(changed)) {
        return true;
      }
      if (step.isRoot()) {
        break;
      }
    }
    return false;
  }

  /** Whether any name may lately have changed in a way that no transfer shows. */
  boolean hasUnknownChange() {
    Long changed = subtreeNanos.get(apex);
    return changed != null && isRecent(changed);
  }

  /** Whether a transfer has changed the very records that answer the question. */
  boolean names(Question question) {
    Changes changes = changesAt(question.name());
    return changes != null
        && !UNCHECKED_TYPES.contains(question.type())
        && changes.records.values().stream().anyMatch(question::isAnsweredBy);
  }

  /** Null if the answer agrees with the transfers, or they say nothing of it. */
  @Nullable Conflict conflictWith(Question question, QueryResult answer) {
    Changes changes = changesAt(question.name());
    if (changes != null && behindCache.isOver()) {
      expireShown(changes);
    }
    if (changes == null || !names(question) || !isOwnData(question, answer)) {
      return null;
    }
    Set<DnsRecord> answered =
        answer.records().list().stream()
            .filter(record -> !changes.renamed.contains(record))
            .map(DnsRecord::folded)
            .collect(Collectors.toSet());
    List<DnsRecord> missing = new ArrayList<>();
    changes.records.forEach(
        (folded, change) -> {
          if (!change.isRemove() && question.isAnsweredBy(change) && !answered.contains(folded)) {
            missing.add(change);
          }
        });
    RecordSet deleted = answer.records().filter(changes::hasDeleted);
    if (missing.isEmpty() && deleted.isEmpty()) {
      if (changes.agreedTypes.add(question.type())) {
        noteShown(changes, question);
      }
      return null;
    }
    if (!changes.agreedTypes.contains(question.type())
        && loop.nowNanos() - changes.changedNanos < MAX_DISPUTE.minus(MAX_LAG).toNanos()) {
      changes.expiresNanos = loop.nowNanos() + MAX_LAG.toNanos();
    }
    return new Conflict(
        RecordSet.of(missing),
        deleted,
        changes.records.values().stream().anyMatch(change -> !change.isRemove()));
  }

  private static void noteShown(Changes changes, Question question) {
    for (DnsRecord folded : changes.records.keySet()) {
      // An alias answers every type, and a server may cache each type apart.
      if (folded.type() == question.type() && folded.type() != Type.CNAME) {
        changes.shownUntilNanos.putIfAbsent(folded, changes.expiresNanos);
      }
    }
  }

  /** A later change at the name gives no more time to one that an answer has shown. */
  private void expireShown(Changes changes) {
    Set<DnsRecord> expired = new HashSet<>();
    changes.shownUntilNanos.forEach(
        (folded, until) -> {
          if (loop.nowNanos() - until >= 0) {
            expired.add(folded);
          }
        });
    if (!expired.isEmpty()) {
      changes.shownUntilNanos.keySet().removeAll(expired);
      changes.records.keySet().removeAll(expired);
      changes.renamed.removeIf(record -> expired.contains(record.folded()));
      bytes -= changes.bytes;
      changes.bytes = 0;
      changes.records.values().forEach(record -> charge(changes, record));
      changes.renamed.forEach(record -> charge(changes, record));
    }
  }

  /** Whether the name's last change was known before that time. */
  boolean wasKnownBefore(DnsName name, long nanos) {
    Changes changes = changesAt(name);
    return changes != null && changes.changedNanos - nanos <= 0;
  }

  /** The adds and removes that transfers have lately shown of the question's records. */
  RecordSet of(Question question) {
    Changes changes = changesAt(question.name());
    return changes == null
        ? RecordSet.EMPTY
        : RecordSet.of(changes.records.values()).filter(question::isAnsweredBy);
  }

  /**
   * A question's records from before the transfers, as they are after them. A spelling that no
   * transfer has deleted stays, because it may be the newer.
   */
  RecordSet applyTo(Question question, RecordSet records) {
    Changes changes = changesAt(question.name());
    if (changes == null || !names(question)) {
      return records;
    }
    RecordSet kept = records.filter(record -> !changes.hasDeleted(record));
    RecordSet keptFolded = kept.folded();
    return kept.plus(
        of(question)
            .filter(
                change ->
                    !change.isRemove()
                        && (kept.contains(change) || !keptFolded.contains(change.folded()))));
  }

  /** These records cannot stand beside what a transfer has added, so they went before it. */
  void implyDeleted(RecordSet records) {
    for (DnsRecord record : records.list()) {
      Changes changes = byName.get(record.name());
      if (changes != null
          && changes.records.putIfAbsent(record.folded(), record.withTtl(DnsRecord.TTL_REMOVE))
              == null) {
        charge(changes, record);
      }
    }
  }

  private void charge(Changes changes, DnsRecord record) {
    long size = 2L * record.length() + RecordSet.RECORD_OVERHEAD;
    changes.bytes += size;
    bytes += size;
  }

  /** The name is delegated, so what transfers said of it does not hold for when it returns. */
  void forget(DnsName name) {
    Changes changes = byName.remove(name);
    if (changes != null) {
      bytes -= changes.bytes;
    }
  }

  /** The deletion of these records proves nothing, because a wildcard has them too. */
  void forget(RecordSet records) {
    for (DnsRecord record : records.list()) {
      Changes changes = byName.get(record.name());
      if (changes != null) {
        changes.records.remove(record.folded());
        changes.shownUntilNanos.remove(record.folded());
        changes.renamed.remove(record);
      }
    }
  }

  /** Records under a DNAME, or in another zone at the server, are not served (RFC 6672 §2.4). */
  private boolean isOwnData(Question question, QueryResult answer) {
    DnsRecord soa = answer.soa();
    DnsMessage reply = answer.reply();
    return (soa == null || soa.name().equals(apex))
        && reply != null
        && reply.answers().stream()
            .noneMatch(
                record ->
                    record.type() == Type.DNAME
                        && question.name().isUnder(record.name())
                        && !question.name().equals(record.name()));
  }

  private @Nullable Changes changesAt(DnsName name) {
    Changes changes = byName.get(name);
    return changes != null && isLive(changes) ? changes : null;
  }

  private boolean isLive(Changes changes) {
    long now = loop.nowNanos();
    return now - changes.expiresNanos < 0
        || (!behindCache.isOver() && now - changes.changedNanos < MAX_DISPUTE.toNanos());
  }

  private boolean isRecent(long nanos) {
    return loop.nowNanos() - nanos < MAX_LAG.toNanos();
  }
}
