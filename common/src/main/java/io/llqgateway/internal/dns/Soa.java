package io.llqgateway.internal.dns;

import org.xbill.DNS.Type;

/** Reads the numbers that end an SOA record's data (RFC 1035 §3.3.13). */
public final class Soa {
  private static final int SERIAL_FROM_END = 20;
  private static final int MINIMUM_FROM_END = 4;

  private Soa() {}

  /** Whether the record is an SOA record that is long enough for the other methods. */
  public static boolean isSoa(DnsRecord record) {
    return record.type() == Type.SOA && record.rdata().length > SERIAL_FROM_END;
  }

  public static int serial(DnsRecord soa) {
    return Bytes.i32(soa.rdata(), soa.rdata().length - SERIAL_FROM_END);
  }

  /** Whether the first serial is the later one. Serials wrap (RFC 1982 §3.2). */
  public static boolean isAfter(int serial, int other) {
    return serial - other > 0;
  }

  /** The seconds for which a denial that comes with this record holds (RFC 2308 §5). */
  public static int negativeTtl(DnsRecord soa) {
    int minimum = Bytes.i32(soa.rdata(), soa.rdata().length - MINIMUM_FROM_END);
    return Math.max(0, Math.min(soa.ttl(), minimum));
  }
}
