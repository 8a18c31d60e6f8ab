package io.llqgateway.internal.dns;

import java.util.Arrays;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Record;
import org.xbill.DNS.Section;
import org.xbill.DNS.Type;

/**
 * A resource record, with its TTL field as it was on the wire and its RDATA uncompressed.
 *
 * <p>Equality ignores the TTL and the owner's case, but not the case within RDATA: an instance that
 * is renamed from {@code foo} to {@code Foo} is another record.
 */
public final class DnsRecord {
  /** The TTL that turns an add into a remove (RFC 8764 §6.2, RFC 8765 §6.3.1). */
  public static final int TTL_REMOVE = 0xffffffff;

  /** The bytes between the owner and the RDATA: type, class, TTL and length. */
  public static final int FIXED_LENGTH = 10;

  private final DnsName name;
  private final int type;
  private final int dnsClass;
  private final int ttl;
  private final byte[] rdata;

  public DnsRecord(DnsName name, int type, int dnsClass, int ttl, byte[] rdata) {
    this.name = name;
    this.type = type;
    this.dnsClass = dnsClass;
    this.ttl = ttl;
    this.rdata = rdata;
  }

  public static DnsRecord of(Record record) {
    try {
      return new WireReader(record.toWire(Section.ANSWER)).record();
    } catch (MalformedMessageException e) {
      throw new IllegalArgumentException(e.getMessage(), e);
    }
  }

  /** A record of class IN whose data is one name, such as PTR or CNAME. */
  public static DnsRecord pointing(DnsName name, int type, int ttl, DnsName target) {
    return new DnsRecord(name, type, DClass.IN, ttl, target.wire());
  }

  public DnsName name() {
    return name;
  }

  public int type() {
    return type;
  }

  public int dnsClass() {
    return dnsClass;
  }

  /** All 32 bits: the markers for removal are negative. */
  public int ttl() {
    return ttl;
  }

  /** It is shared: do not change it. */
  public byte[] rdata() {
    return rdata;
  }

  public boolean isRemove() {
    return ttl == TTL_REMOVE;
  }

  public DnsRecord withTtl(int newTtl) {
    return newTtl == ttl ? this : new DnsRecord(name, type, dnsClass, newTtl, rdata);
  }

  /** The size of the record without compression. */
  public int length() {
    return name.length() + FIXED_LENGTH + rdata.length;
  }

  /** The first name within the data, as of CNAME, PTR or SRV; null if there is none. */
  public @Nullable DnsName target() {
    RdataLayout layout = RdataLayout.of(type);
    if (layout == null) {
      return null;
    }
    try {
      WireReader reader = new WireReader(rdata);
      layout.skipToNames(reader);
      return reader.name();
    } catch (MalformedMessageException e) {
      return null;
    }
  }

  /**
   * The record with the names within its data in lower case, to compare across servers (RFC 4343).
   */
  public DnsRecord folded() {
    boolean mayChange = RdataLayout.of(type) != null && hasCapitals(rdata);
    DnsRecord folded = mayChange ? renamed(name, DnsName::toLowerCase) : null;
    return folded == null ? this : folded;
  }

  private static boolean hasCapitals(byte[] bytes) {
    for (byte octet : bytes) {
      if (octet >= 'A' && octet <= 'Z') {
        return true;
      }
    }
    return false;
  }

  /**
   * This record under another owner, with each name within its data replaced. Null if the data is
   * malformed, or if {@code replace} gives null.
   */
  public @Nullable DnsRecord renamed(DnsName owner, Function<DnsName, @Nullable DnsName> replace) {
    RdataLayout layout = RdataLayout.of(type);
    if (layout == null) {
      return new DnsRecord(owner, type, dnsClass, ttl, rdata);
    }
    try {
      WireReader reader = new WireReader(rdata);
      layout.skipToNames(reader);
      WireWriter data = new WireWriter().bytes(rdata, 0, reader.position());
      for (int i = 0; i < layout.names(); i++) {
        DnsName replaced = replace.apply(reader.name());
        if (replaced == null) {
          return null;
        }
        data.bytes(replaced.wire());
      }
      data.bytes(rdata, reader.position(), reader.remaining());
      return new DnsRecord(owner, type, dnsClass, ttl, data.toBytes());
    } catch (MalformedMessageException e) {
      return null;
    }
  }

  /** The record as dnsjava sees it, or null if the data does not fit the type. */
  public @Nullable Record toDnsjava() {
    try {
      return Record.newRecord(name.toDnsjava(), type, dnsClass, Math.max(ttl, 0), rdata);
    } catch (IllegalArgumentException | IllegalStateException e) {
      return null;
    }
  }

  /** The data as readable text that is safe for logs and terminals. */
  public String rdataText() {
    return RdataText.of(this);
  }

  @Override
  public boolean equals(@Nullable Object other) {
    if (other == this) {
      return true;
    }
    return other instanceof DnsRecord record
        && type == record.type
        && dnsClass == record.dnsClass
        && Arrays.equals(rdata, record.rdata)
        && name.equals(record.name);
  }

  @Override
  public int hashCode() {
    return (name.hashCode() * 31 + type) * 31 + Arrays.hashCode(rdata);
  }

  @Override
  public String toString() {
    return String.join(
        " ",
        name.toString(),
        Integer.toUnsignedString(ttl),
        DClass.string(dnsClass),
        Type.string(type),
        rdataText());
  }
}
