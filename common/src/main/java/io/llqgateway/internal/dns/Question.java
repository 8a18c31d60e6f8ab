package io.llqgateway.internal.dns;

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

  /** Whether the record answers this question. A CNAME answers any type (RFC 8765 §6.2.1). */
  public boolean isAnsweredBy(DnsRecord record) {
    return (type == record.type() || type == Type.ANY || record.type() == Type.CNAME)
        && (dnsClass == record.dnsClass() || dnsClass == DClass.ANY)
        && name.equals(record.name());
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
