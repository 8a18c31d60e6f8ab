package io.llqgateway.internal.answers.cache;

import io.llqgateway.internal.answers.feed.Aliases;
import io.llqgateway.internal.answers.feed.AnswerSet;
import io.llqgateway.internal.answers.feed.Standing;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.ExpiringMap;
import io.llqgateway.internal.io.Loop;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/**
 * What one feed has published, as evidence about replies. The core loop owns it; any loop may call
 * {@link #fresh}.
 */
public final class PublishedAnswers {
  /** The longest TTL of an answer from a feed. */
  private static final int LIVE_TTL = 5;

  private static final int MAX_REPLACED_SETS = 16;

  /** Data may return to an earlier set, so in the end a reply that shows one has to be believed. */
  private static final Duration MAX_LAG = Duration.ofMinutes(5);

  /** How many removed records are remembered, beside those of the last change. */
  private static final int MAX_EARLIER_REMOVES = 256;

  private static final int[] NO_HASHES = {};

  private final Question question;
  private final Loop clock;
  private AnswerSet set;
  private Standing standing = Standing.STALE;
  private volatile @Nullable AnswerSet fresh;

  /** The hashes of the sets that the feed has replaced; null before the first change. */
  private @Nullable ExpiringMap<Integer, Boolean> replaced;

  /** The hashes of the records that the feed has removed, the latest first. */
  private int[] removed = NO_HASHES;

  private long changedNanos;

  /** The hash of a reply that is newer than the records, and that a client has been given. */
  private @Nullable Integer outdatedBy;

  private boolean doubted;

  /**
   * The flags of a reply that held nothing but the feed's records; null if there is none to go by.
   */
  @Nullable Integer replyFlags;

  /** The store's version when the records were last reported or found in a reply. */
  long knownAtVersion;

  PublishedAnswers(Question question, AnswerSet first, Loop clock) {
    this.question = question;
    this.set = first;
    this.clock = clock;
  }

  /** Returns the records that came or went. */
  RecordSet update(AnswerSet next, Standing nextStanding) {
    RecordSet before = set.records();
    RecordSet gone = before.minus(next.records());
    RecordSet changed = next.records().minus(before).plus(gone);
    if (!changed.isEmpty()) {
      if (replaced == null) {
        replaced = new ExpiringMap<>(clock, MAX_REPLACED_SETS, MAX_LAG);
      }
      replaced.put(before.folded().hashCode(), true);
      noteRemoved(gone);
      doubted = false;
    }
    if (outdatedBy != null && (!changed.isEmpty() || nextStanding == Standing.FRESH)) {
      // The source may have had these records since before the reply.
      doubted = outdatedBy != next.records().folded().hashCode();
      outdatedBy = null;
    }
    set = next;
    standing = nextStanding;
    fresh = standing == Standing.FRESH ? next : null;
    return changed;
  }

  /** Clients held these records before a restart, so the feed has removed those that it lacks. */
  void resumed(RecordSet held) {
    RecordSet gone = held.minus(set.records());
    if (!gone.isEmpty()) {
      noteRemoved(gone);
    }
  }

  private void noteRemoved(RecordSet gone) {
    removed =
        IntStream.concat(
                gone.list().stream().mapToInt(record -> record.folded().hashCode()),
                Arrays.stream(hasChangedLately() ? removed : NO_HASHES).limit(MAX_EARLIER_REMOVES))
            .toArray();
    changedNanos = clock.nowNanos();
  }

  public Question question() {
    return question;
  }

  public Standing standing() {
    return standing;
  }

  @Nullable AnswerSet fresh() {
    return fresh;
  }

  /**
   * A client has been given a newer reply, so the records must answer no query until the feed has
   * caught up.
   */
  public void outdate(List<DnsRecord> served) {
    outdatedBy = folded(answering(question, served)).hashCode();
  }

  public boolean isOutdated() {
    return outdatedBy != null;
  }

  /** The first records differ from a reply that came while they were awaited. */
  void doubt() {
    doubted = true;
  }

  /** Whether either these records or a reply that a client has been given may be the newer. */
  public boolean isDoubted() {
    return doubted;
  }

  /** An audit has ended, or a reply has agreed with the records. */
  public void confirm() {
    doubted = false;
  }

  /** Whether the records may answer a query that no upstream has answered. */
  public boolean mayAnswerAlone() {
    return !isEmpty() && !isOutdated() && !doubted;
  }

  public boolean isEmpty() {
    return set.records().isEmpty();
  }

  /** Whether the feed has reported, or been found right, after a query left at this version. */
  public boolean isKnownAfter(long askedAtVersion) {
    return knownAtVersion > askedAtVersion;
  }

  /**
   * Whether the records are, in any spelling, a set that the feed has lately replaced, or if it is
   * empty, include one that it has lately removed.
   */
  public boolean hasReplaced(List<DnsRecord> served) {
    if (replaced == null && removed.length == 0) {
      return false;
    }
    RecordSet shown = folded(answering(question, served));
    if (replaced != null && replaced.contains(shown.hashCode())) {
      return true;
    }
    if (!isEmpty() || !hasChangedLately()) {
      return false;
    }
    Set<Integer> hashes =
        shown.list().stream().map(DnsRecord::hashCode).collect(Collectors.toSet());
    return Arrays.stream(removed).anyMatch(hashes::contains);
  }

  private boolean hasChangedLately() {
    return clock.nowNanos() - changedNanos < MAX_LAG.toNanos();
  }

  /**
   * Whether a server's records for a question at the feed's name cannot be true along with the
   * feed's. Spelling and TTLs do not count.
   */
  boolean contradicts(Question asked, List<DnsRecord> served, boolean noSuchName) {
    if (question.dnsClass() != asked.dnsClass() && question.dnsClass() != DClass.ANY) {
      return false;
    }
    List<DnsRecord> held = answering(asked, set.records().list());
    List<DnsRecord> shown = answering(question, served);
    if (noSuchName) {
      return !isEmpty();
    }
    if (asked.type() == Type.ANY) {
      // A server may leave any RRset out (RFC 8482 §4).
      Set<Integer> types = shown.stream().map(DnsRecord::type).collect(Collectors.toSet());
      held = held.stream().filter(record -> types.contains(record.type())).toList();
    } else if (question.type() != asked.type()
        && question.type() != Type.ANY
        && (Aliases.mayMix(asked) || Aliases.mayMix(question))) {
      return false;
    }
    return !folded(held).equals(folded(shown));
  }

  /**
   * A reply of the feed's records alone. They get one short TTL, as a set may have but one (RFC
   * 2181 §5.2).
   */
  public DnsMessage reply(Question asked, int flags) {
    List<DnsRecord> records = answering(asked, set.records().list());
    int ttl = records.stream().mapToInt(DnsRecord::ttl).reduce(LIVE_TTL, Math::min);
    return DnsMessage.of(0, flags & (Header.AA | Header.RA), asked, null)
        .withAnswers(records.stream().map(record -> record.withTtl(ttl)).toList());
  }

  /**
   * Whether the records are the whole reply. An empty set cannot tell NXDOMAIN from NODATA, and a
   * server adds the data of most names that records point to.
   */
  boolean needsNoOtherRecords() {
    return !isEmpty()
        && !question.isAny()
        && set.records().list().stream()
            .allMatch(record -> record.type() == Type.PTR || record.target() == null);
  }

  private static List<DnsRecord> answering(Question question, List<DnsRecord> records) {
    return records.stream().filter(question::isAnsweredBy).toList();
  }

  private static RecordSet folded(List<DnsRecord> records) {
    return RecordSet.of(records).folded();
  }
}
