package io.llqgateway.internal.source;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.dns.Soa;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/**
 * What an ordinary query has shown about a question. Every source reads replies through this.
 *
 * @param reason for an operator, why it is not an answer
 * @param sentNanos when the query was first sent
 * @param records the answers at the name itself: of an alias, only the CNAME
 * @param soa the SOA record of the name's zone, if an answer shows it
 */
public record QueryResult(
    Kind kind,
    String reason,
    long sentNanos,
    @Nullable DnsMessage reply,
    RecordSet records,
    @Nullable DnsRecord soa) {
  private static final int UNKNOWN_TTL_SECONDS = 60;

  /** Only an {@link #ANSWER} says anything about the records. */
  public enum Kind {
    /** The records, or that there are none. */
    ANSWER,
    /** NOERROR with name servers, but neither records nor the zone's SOA (RFC 2308 §2.2). */
    REFERRAL,
    /** No records, from a server that is neither authoritative nor a resolver. */
    LAME,
    /** REFUSED or NOTAUTH: the server will not serve this name. */
    REFUSED,
    /** SERVFAIL. */
    SERVER_FAILURE,
    /** Any other RCODE, or a truncated reply. */
    OTHER_ERROR,
    /** Expired data from a cache (RFC 8914 §4.4, §4.20). */
    STALE,
    NO_REPLY
  }

  public static QueryResult noReply(long sentNanos, String reason) {
    return failure(Kind.NO_REPLY, reason, sentNanos, null);
  }

  public static QueryResult of(long sentNanos, Question question, DnsMessage reply) {
    int rcode = reply.rcode();
    // After an alias the RCODE is about its target (RFC 6604 §3), which is another question.
    boolean failedAtTarget =
        (rcode == Rcode.SERVFAIL || rcode == Rcode.REFUSED)
            && reply.answers().stream()
                .anyMatch(record -> record.type() == Type.CNAME && question.isAnsweredBy(record));
    if (rcode != Rcode.NOERROR && rcode != Rcode.NXDOMAIN && !failedAtTarget) {
      Kind kind =
          switch (rcode) {
            case Rcode.REFUSED, Rcode.NOTAUTH -> Kind.REFUSED;
            case Rcode.SERVFAIL -> Kind.SERVER_FAILURE;
            default -> Kind.OTHER_ERROR;
          };
      return failure(kind, "the server answered " + Rcode.string(rcode), sentNanos, reply);
    }
    if (reply.has(Header.TC)) {
      return failure(Kind.OTHER_ERROR, "the reply is truncated", sentNanos, reply);
    }
    if (reply.isStale()) {
      return failure(Kind.STALE, "the server has only stale answers", sentNanos, reply);
    }
    List<DnsRecord> records = question.answersAmong(reply.answers());
    // A TTL with its top bit set means 0 (RFC 2181 §8), and must not pass for a remove.
    records.replaceAll(record -> record.ttl() < 0 ? record.withTtl(0) : record);
    DnsRecord soa = soaAbove(question, records.isEmpty() ? reply.authority() : records);
    // Even with AA: to read a referral as "no records" would be a false remove.
    if (records.isEmpty()
        && rcode == Rcode.NOERROR
        && soa == null
        && reply.authority().stream().anyMatch(record -> record.type() == Type.NS)) {
      return failure(
          Kind.REFERRAL, "the server refers to other servers for this name", sentNanos, reply);
    }
    QueryResult answer =
        new QueryResult(Kind.ANSWER, "", sentNanos, reply, RecordSet.of(records), soa);
    return records.isEmpty() && !reply.has(Header.RA) ? answer.requireAuthority() : answer;
  }

  /** This result, except that an answer without AA becomes {@link Kind#LAME}. */
  public QueryResult requireAuthority() {
    return isAnswer() && !isAuthoritative()
        ? failure(Kind.LAME, "the server is not authoritative for this name", sentNanos, reply)
        : this;
  }

  public boolean isAnswer() {
    return kind == Kind.ANSWER;
  }

  /** Whether the reply has AA, whatever its kind. */
  public boolean isAuthoritative() {
    return reply != null && reply.has(Header.AA);
  }

  /** Null for an answer. */
  public @Nullable SourceOutage outage() {
    return switch (kind) {
      case ANSWER -> null;
      case REFERRAL -> new SourceOutage(SourceOutage.Kind.REFUSED, reason, cut());
      case LAME, REFUSED -> new SourceOutage(SourceOutage.Kind.REFUSED, reason);
      case SERVER_FAILURE, OTHER_ERROR, STALE, NO_REPLY ->
          new SourceOutage(SourceOutage.Kind.UNREACHABLE, reason);
    };
  }

  /** For a referral, where the other servers' zone begins. */
  public @Nullable DnsName cut() {
    return kind != Kind.REFERRAL || reply == null
        ? null
        : reply.authority().stream()
            .filter(record -> record.type() == Type.NS)
            .map(DnsRecord::name)
            .findFirst()
            .orElse(null);
  }

  /** Whether the name itself does not exist. After an alias, NXDOMAIN is about its target. */
  public boolean noSuchName() {
    return isAnswer() && records.isEmpty() && reply != null && reply.rcode() == Rcode.NXDOMAIN;
  }

  public boolean isAliasFor(Question question) {
    return question.type() != Type.CNAME && records.anyMatch(record -> record.type() == Type.CNAME);
  }

  /**
   * Whether an SOA query has met an alias. That is in its parent's zone, and an SOA record that
   * comes with it is its target's.
   */
  public boolean isAliasInPlaceOfSoa() {
    return soa == null && !records.isEmpty();
  }

  /** How long the records, or their absence, hold. */
  public int ttlSeconds() {
    if (records.isEmpty()) {
      return soa == null ? UNKNOWN_TTL_SECONDS : Soa.negativeTtl(soa);
    }
    int shortest = Integer.MAX_VALUE;
    for (DnsRecord record : records.list()) {
      shortest = Math.min(shortest, record.ttl());
    }
    return shortest;
  }

  /** The size of the whole reply that held the answer, or 0 if there is no answer. */
  public int answerBytes() {
    return isAnswer() && reply != null ? reply.toBytes().length : 0;
  }

  private static QueryResult failure(
      Kind kind, String reason, long sentNanos, @Nullable DnsMessage reply) {
    return new QueryResult(kind, reason, sentNanos, reply, RecordSet.EMPTY, null);
  }

  /** Some servers answer every class as IN. Their zone of that class is not this question's. */
  private static @Nullable DnsRecord soaAbove(Question question, List<DnsRecord> section) {
    for (DnsRecord record : section) {
      if (Soa.isSoa(record)
          && record.dnsClass() == question.dnsClass()
          && question.name().isUnder(record.name())) {
        return record;
      }
    }
    return null;
  }
}
