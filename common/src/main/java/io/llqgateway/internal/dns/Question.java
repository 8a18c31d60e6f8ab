package io.llqgateway.internal.dns;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/** A name, type and class. Two questions are equal whatever the case of their names. */
public record Question(DnsName name, int type, int dnsClass) {
  /** A question of class IN. */
  public static Question of(DnsName name, int type) {
    return new Question(name, type, DClass.IN);
  }

  public static Question of(String name, int type) {
    return of(DnsName.parse(name), type);
  }

  public boolean isAny() {
    return type == Type.ANY || dnsClass == DClass.ANY;
  }

  /** This very object, if its name has no capitals. */
  public Question toLowerCase() {
    DnsName lowered = name.toLowerCase();
    return lowered.isSpelledLike(name) ? this : new Question(lowered, type, dnsClass);
  }

  /** Whether the record answers this question. A CNAME answers any type (RFC 8765 §6.2.1). */
  public boolean isAnsweredBy(DnsRecord record) {
    return (type == record.type() || type == Type.ANY || record.type() == Type.CNAME)
        && (dnsClass == record.dnsClass() || dnsClass == DClass.ANY)
        && name.equals(record.name());
  }

  /**
   * The records that answer this question, in a list of the caller's own. Those whose owner is
   * spelled like this name share its object, since they may be kept for long.
   */
  public List<DnsRecord> answersAmong(List<DnsRecord> records) {
    List<DnsRecord> answers = new ArrayList<>(records.size());
    for (DnsRecord record : records) {
      if (isAnsweredBy(record)) {
        answers.add(sharingName(record));
      }
    }
    return answers;
  }

  /** The same record, with this name's object as its owner if they are spelled alike. */
  public DnsRecord sharingName(DnsRecord record) {
    return name.isSpelledLike(record.name())
        ? new DnsRecord(name, record.type(), record.dnsClass(), record.ttl(), record.rdata())
        : record;
  }

  // A record's generated methods are slow until they have been compiled, and these are used most.
  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Question question
        && type == question.type
        && dnsClass == question.dnsClass
        && name.equals(question.name);
  }

  @Override
  public int hashCode() {
    return (name.hashCode() * 31 + type) * 31 + dnsClass;
  }

  @Override
  public String toString() {
    return name
        + (dnsClass == DClass.IN ? " " : " " + DClass.string(dnsClass) + " ")
        + Type.string(type);
  }

  /** A name in the zone that holds the answer. DS lies above a zone cut (RFC 4035 §3.1.4.1). */
  public DnsName nameInZone() {
    return type() == Type.DS ? name().parent() : name();
  }
}
