package io.llqgateway.internal.source.mdns;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import java.util.List;
import java.util.stream.IntStream;
import org.xbill.DNS.DClass;
import org.xbill.DNS.NSECRecord;
import org.xbill.DNS.Type;

/** NSEC records, which list the types that a name has. */
final class TypeBitmaps {
  private static final int MAX_WINDOW_BYTES = 32;

  private TypeBitmaps() {}

  /**
   * Whether it has exactly one bitmap, for types below 256 (RFC 6762 §6.1). python-zeroconf 0.47
   * writes an empty one first, and then lists the types that are missing.
   */
  static boolean isRestrictedForm(DnsRecord nsec) {
    byte[] data = nsec.rdata();
    int at = bitmapAt(nsec);
    int length = data.length - at - 2;
    return length >= 1 && length <= MAX_WINDOW_BYTES && data[at] == 0 && data[at + 1] == length;
  }

  /** Whether a record in the restricted form says that its name has no records of the type. */
  static boolean denies(DnsRecord nsec, int type) {
    int at = bitmapAt(nsec) + 2 + type / 8;
    return type != Type.ANY
        && type != Type.NSEC
        && (at >= nsec.rdata().length || (nsec.rdata()[at] & (0x80 >> (type % 8))) == 0);
  }

  private static int bitmapAt(DnsRecord nsec) {
    DnsName next = nsec.target();
    return next == null ? nsec.rdata().length : next.length();
  }

  /**
   * A unicast NSEC record for the owner of these records, which denies no other name (RFC 8766
   * §5.5.3). None if there are no records, or no room for the name that follows.
   */
  static List<DnsRecord> describe(List<DnsRecord> records) {
    if (records.isEmpty() || records.get(0).name().length() + 2 > DnsName.MAX_LENGTH) {
      return List.of();
    }
    DnsName name = records.get(0).name();
    int[] types =
        IntStream.concat(IntStream.of(Type.NSEC), records.stream().mapToInt(DnsRecord::type))
            .toArray();
    int ttl = records.stream().mapToInt(DnsRecord::ttl).min().orElseThrow();
    return List.of(
        DnsRecord.of(
            new NSECRecord(
                name.toDnsjava(), DClass.IN, ttl, name.prepend("\\000").toDnsjava(), types)));
  }
}
