package io.llqgateway.client;

import io.llqgateway.internal.dns.DnsRecord;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/** One DNS record. Two are equal if they differ at most in their TTL and the case of the owner. */
public final class Answer {
  private final DnsRecord record;

  Answer(DnsRecord record) {
    this.record = record;
  }

  /** The owner, with its final dot, and escaped as {@link #text} is. */
  public String name() {
    return record.name().toString();
  }

  /** Such as {@code PTR}, or {@code TYPE65280} for a type that has no name. */
  public String type() {
    return Type.string(record.type());
  }

  /** The TTL that the record came with. It holds until it is removed, whatever this says. */
  public Duration ttl() {
    return Duration.ofSeconds(Integer.toUnsignedLong(record.ttl()));
  }

  /**
   * The data as text. Spaces and UTF-8 stay readable, and whatever could steer a terminal is
   * escaped as {@code \DDD}. The text of a PTR record can be passed to {@link LiveDns#subscribe} as
   * a name.
   */
  public String text() {
    return record.rdataText();
  }

  /** A copy of the data in wire format, with no name compressed. */
  public byte[] data() {
    return record.rdata().clone();
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Answer answer && record.equals(answer.record);
  }

  @Override
  public int hashCode() {
    return record.hashCode();
  }

  @Override
  public String toString() {
    return record.toString();
  }
}
