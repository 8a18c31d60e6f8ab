package io.llqgateway.internal.source.failover;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.source.ZoneVersion;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * What one {@link FailoverWatch} has reported, as evidence of whether another source's answers are
 * older.
 */
final class AnswerHistory {
  private static final int MAX_STATES = 16;
  private static final long[] NO_STATES = {};

  private @Nullable RecordSet reported;
  private @Nullable RecordSet received;
  private @Nullable SharedSource source;
  private @Nullable ZoneVersion version;

  /** The reported answers may be from a later version, so that no later serial clears a state. */
  private boolean undated;

  /** Hashes of the earlier sets, the latest first. */
  private long[] earlier = NO_STATES;

  /** Since when the question has been stale because its sources are behind. */
  private @Nullable Long doubtedNanos;

  @Nullable RecordSet reported() {
    return reported;
  }

  boolean hasVersion() {
    return version != null;
  }

  @Nullable SharedSource source() {
    return source;
  }

  /** A server's answers, in the {@link Spelling} that was reported. */
  RecordSet respell(RecordSet records, boolean sameServer) {
    return reported == null
        ? records
        : Spelling.keep(reported, sameServer ? received : null, records);
  }

  /** The reported answers as their server spells them. */
  void setReceived(RecordSet records) {
    received = records;
  }

  /** This source's next answers will come from another server, as a delegation begins or ends. */
  void forgetSpellingOf(SharedSource changing) {
    if (changing.equals(source)) {
      received = null;
    }
  }

  void add(SharedSource from, RecordSet asReported, @Nullable ZoneVersion at) {
    if (reported != null && !reported.equals(asReported)) {
      long[] longer = new long[Math.min(earlier.length + 1, MAX_STATES)];
      System.arraycopy(earlier, 0, longer, 1, longer.length - 1);
      longer[0] = hash(reported);
      earlier = longer;
    }
    if (!asReported.equals(reported) || version == null) {
      version = at;
    }
    source = from;
    reported = asReported;
  }

  /**
   * A source is believed, so its serials are the ones to compare with. A later one need not be met.
   */
  void setVersion(@Nullable ZoneVersion at) {
    if (version == null || (at != null && !version.isBefore(at))) {
      version = at;
    }
  }

  /** The source of the last report has shown this version, and no other answers. */
  void reached(@Nullable ZoneVersion at) {
    if (version != null && version.isBefore(at)) {
      version = at;
    }
  }

  void setUndated(boolean isUndated) {
    undated = isUndated;
  }

  /** The next answers are to be believed, whatever they are. */
  void forgetEvidence() {
    version = null;
    earlier = NO_STATES;
  }

  /** The version of the reported answers, if it is later than this one. */
  @Nullable ZoneVersion versionAfter(@Nullable ZoneVersion other) {
    return other != null && other.isBefore(version) ? version : null;
  }

  /** The current source is behind. After a rollback all are, and none gets the whole time anew. */
  void doubt(long nowNanos) {
    doubtedNanos = doubtedNanos == null ? Long.valueOf(nowNanos) : doubtedNanos;
  }

  /** A source that is not behind has reported. */
  void confirm() {
    doubtedNanos = null;
  }

  /** How long a source that has been behind since that time counts as having been. */
  long doubtedFor(long nowNanos, long sinceNanos) {
    return Math.max(nowNanos - sinceNanos, doubtedNanos == null ? 0 : nowNanos - doubtedNanos);
  }

  /**
   * Whether a source's answers are from an earlier serial, or are exactly what was reported before
   * a change.
   *
   * @param distrustSerial whether the answers may lag a later serial, which then does not clear
   *     them
   */
  boolean isOlder(RecordSet answers, @Nullable ZoneVersion at, boolean distrustSerial) {
    if (at != null && at.isBefore(version)) {
      return true;
    }
    if (reported == null
        || answers.equals(reported)
        || (!distrustSerial && !undated && version != null && version.isBefore(at))) {
      return false;
    }
    return isEarlierState(answers);
  }

  /** Whether the answers are from a later serial, and were never reported. */
  boolean isNewer(RecordSet answers, @Nullable ZoneVersion at) {
    return version != null && version.isBefore(at) && !isEarlierState(answers);
  }

  private boolean isEarlierState(RecordSet answers) {
    long hash = hash(answers);
    return reported != null
        && Arrays.stream(earlier).anyMatch(each -> each == hash)
        && hash != hash(reported);
  }

  /** The same in every run, whatever the order and the letter case. */
  private static long hash(RecordSet records) {
    long sum = 0;
    for (DnsRecord record : records.list()) {
      long hash = record.type();
      for (byte octet : record.folded().rdata()) {
        hash = (hash ^ octet) * 0x9e3779b97f4a7c15L;
        hash ^= hash >>> 29;
      }
      sum += hash;
    }
    return sum;
  }
}
