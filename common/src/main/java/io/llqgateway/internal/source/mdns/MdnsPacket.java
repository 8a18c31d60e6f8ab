package io.llqgateway.internal.source.mdns;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.WireReader;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/**
 * A Multicast DNS message, as far as a querier needs it. One bad record costs no other (RFC 6762
 * §6.1).
 *
 * @param questions those of class IN that ask for a multicast response
 * @param records of a response, its answers and additional records; of a query, its known answers
 * @param malformedRecords how many records were left out because their data does not fit their type
 */
record MdnsPacket(
    int flags, Set<Question> questions, List<Received> records, int malformedRecords) {
  /** In a question it asks for a unicast response, and in a record it is the cache-flush bit. */
  private static final int TOP_CLASS_BIT = 0x8000;

  private static final int FIRST_META_TYPE = 128;

  /** These describe zones, of which a link has none, or would not survive rewriting. */
  private static final Set<Integer> UNUSED_TYPES =
      Set.of(0, Type.OPT, Type.SOA, Type.NS, Type.DS, Type.DNAME, Type.RRSIG, Type.NSEC3);

  /**
   * A record of class IN, without the cache-flush bit.
   *
   * @param unique whether its sender says that it has sent the whole set (RFC 6762 §10.2)
   */
  record Received(DnsRecord record, boolean unique) {}

  static MdnsPacket parse(byte[] message) throws MalformedMessageException {
    WireReader reader = new WireReader(message);
    reader.skip(Header.FLAGS_AT);
    int flags = reader.u16();
    int questionCount = reader.u16();
    int authorityStart = reader.u16();
    int additionalStart = authorityStart + reader.u16();
    int end = additionalStart + reader.u16();
    Set<Question> questions = new LinkedHashSet<>();
    for (int i = 0; i < questionCount; i++) {
      Question question = reader.question();
      if (question.dnsClass() == DClass.IN) {
        questions.add(question);
      }
    }
    List<Received> records = new ArrayList<>();
    int malformed = 0;
    for (int i = 0; i < end; i++) {
      DnsName name = reader.name();
      int type = reader.u16();
      int dnsClass = reader.u16();
      int ttl = reader.i32();
      WireReader data = reader.slice(reader.u16());
      boolean wanted = i < authorityStart || (i >= additionalStart && (flags & Header.QR) != 0);
      if (wanted && (dnsClass & ~TOP_CLASS_BIT) == DClass.IN && isUsed(type)) {
        DnsRecord record = wellFormed(name, type, ttl < 0 ? Integer.MAX_VALUE : ttl, data);
        if (record == null) {
          malformed++;
        } else {
          // Some devices set the bit on a service's PTR record, which would flush their neighbours.
          records.add(
              new Received(record, dnsClass != DClass.IN && !LinkNames.isShared(name, type)));
        }
      }
    }
    return new MdnsPacket(flags, questions, records, malformed);
  }

  private static boolean isUsed(int type) {
    return !UNUSED_TYPES.contains(type) && (type < FIRST_META_TYPE || type > Type.ANY);
  }

  /** Bad data must not reach clients, which may reject the whole message that holds it. */
  private static @Nullable DnsRecord wellFormed(DnsName name, int type, int ttl, WireReader data) {
    if (data.remaining() == 0) {
      // An empty TXT record stands for one empty string (RFC 6763 §6.1).
      return type == Type.TXT ? new DnsRecord(name, type, DClass.IN, ttl, new byte[1]) : null;
    }
    try {
      DnsRecord record = new DnsRecord(name, type, DClass.IN, ttl, data.rdata(type));
      boolean fits =
          type == Type.NSEC ? TypeBitmaps.isRestrictedForm(record) : record.toDnsjava() != null;
      return fits ? record : null;
    } catch (MalformedMessageException e) {
      return null;
    }
  }

  boolean isResponse() {
    return (flags & Header.QR) != 0;
  }

  /** Whether more known answers follow in another packet (RFC 6762 §7.2). */
  boolean isContinued() {
    return (flags & Header.TC) != 0;
  }

  /** Messages with another opcode or response code must be ignored (RFC 6762 §18.3, §18.11). */
  boolean isStandard() {
    return (flags & (Header.OPCODE_MASK | Header.RCODE_MASK)) == 0;
  }
}
