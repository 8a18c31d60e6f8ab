package io.llqgateway.internal.answers.cache;

import io.llqgateway.internal.answers.feed.AnswerSet;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * The answers last published for one question, and which records came or went lately.
 *
 * <p>A reply bears no version. While the feed is fresh it is simply believed over any reply. Once
 * it is stale or closed a reply may be the newer of the two, so only the recent changes are held
 * against it, and only for as long as a secondary can be expected to lag.
 */
final class PublishedAnswers {
  static final long MAX_LAG_NANOS = TimeUnit.MINUTES.toNanos(2);
  static final int LIVE_TTL = 5;
  private static final int MAX_RECENT_REMOVES = 256;

  final Question question;
  final AnswerSet set;
  final boolean fresh;
  private final long changedNanos;

  /** The records that were added or removed lately; null if there were too many to keep. */
  private final @Nullable RecordSet recent;

  private final boolean complete;

  /** Encoded when first asked for. Loops may race to do so, with the same result. */
  private volatile @Nullable EncodedResponse answer;

  private PublishedAnswers(
      Question question,
      AnswerSet set,
      boolean fresh,
      long changedNanos,
      @Nullable RecordSet recent) {
    this.question = question;
    this.set = set;
    this.fresh = fresh;
    this.changedNanos = changedNanos;
    this.recent = recent;
    complete =
        !set.records().isEmpty()
            && (!ReplySanitizer.followsAliases(question)
                || set.records().list().stream().noneMatch(record -> record.type() == Type.CNAME));
  }

  static PublishedAnswers first(Question question, AnswerSet set, boolean fresh, long nowNanos) {
    return new PublishedAnswers(question, set, fresh, nowNanos, set.records());
  }

  /** The state after {@code changed}, the records that came or went, if there are any. */
  PublishedAnswers next(AnswerSet newSet, RecordSet changed, boolean nowFresh, long nowNanos) {
    if (changed.isEmpty()) {
      return new PublishedAnswers(question, newSet, nowFresh, changedNanos, recent);
    }
    RecordSet all = changed;
    if (changedLately(nowNanos)) {
      all = recent == null ? null : recent.plus(changed);
    }
    boolean tooMany = all != null && all.size() > newSet.records().size() + MAX_RECENT_REMOVES;
    return new PublishedAnswers(question, newSet, nowFresh, nowNanos, tooMany ? null : all);
  }

  boolean changedLately(long nowNanos) {
    return nowNanos - changedNanos < MAX_LAG_NANOS;
  }

  int byteSize() {
    return set.records().byteSize() + (recent == null ? 0 : recent.byteSize());
  }

  /** Null for an empty set, which cannot tell NXDOMAIN from NODATA, and for an alias. */
  @Nullable EncodedResponse answer() {
    EncodedResponse encoded = answer;
    if (encoded == null && complete) {
      encoded =
          EncodedResponse.authoritative(
              EncodedResponse.Origin.LIVE, question, shortLived(set.records().list()));
      answer = encoded;
    }
    return encoded;
  }

  /** The records with one short TTL, since a set may have but one (RFC 2181 §5.2). */
  static List<DnsRecord> shortLived(List<DnsRecord> records) {
    int ttl = records.stream().mapToInt(DnsRecord::ttl).reduce(LIVE_TTL, Math::min);
    return records.stream().map(record -> record.withTtl(ttl)).toList();
  }

  /** Brings a server's records for a question of the same name in line with the published ones. */
  RecordSet correct(Question asked, RecordSet served, long nowNanos) {
    RecordSet published = answering(asked, set.records());
    boolean lately = changedLately(nowNanos);
    // A feed does not see wildcards or delegations, so one that has long been empty denies nothing.
    boolean emptiedLately = lately && (recent == null || !recent.isEmpty());
    if ((fresh && (!set.records().isEmpty() || emptiedLately)) || (lately && recent == null)) {
      return served.minus(answering(question, served)).plus(published);
    }
    if (recent == null || !(fresh || lately)) {
      return served;
    }
    return served.minus(recent).plus(published.intersect(recent));
  }

  private static RecordSet answering(Question question, RecordSet records) {
    return records.filter(question::isAnsweredBy);
  }
}
