package io.llqgateway.internal.testkit;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import java.io.IOException;
import java.io.UncheckedIOException;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/** Short ways to write records in tests. */
public final class Records {
  public static final int TTL = 120;

  private Records() {}

  public static DnsRecord ptr(String owner, String target) {
    return DnsRecord.pointing(DnsName.parse(owner), Type.PTR, TTL, DnsName.parse(target));
  }

  /** PTR records of about 45 bytes each, for sets that have to be large. */
  public static DnsRecord[] printers(String owner, int count) {
    DnsRecord[] printers = new DnsRecord[count];
    for (int i = 0; i < count; i++) {
      printers[i] = ptr(owner, "printer-" + (1000 + i) + "-in-the-long-hall." + owner);
    }
    return printers;
  }

  /** A record from zone-file text, such as {@code of("a.test", Type.A, "192.0.2.1")}. */
  public static DnsRecord of(String owner, int type, String rdata) {
    try {
      return DnsRecord.of(
          org.xbill.DNS.Record.fromString(
              DnsName.parse(owner).toDnsjava(),
              type,
              DClass.IN,
              TTL,
              rdata,
              org.xbill.DNS.Name.root));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
