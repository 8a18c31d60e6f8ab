package io.llqgateway.internal.dns;

import java.util.HexFormat;
import java.util.StringJoiner;
import org.xbill.DNS.Record;
import org.xbill.DNS.Type;

/** Prints RDATA. dnsjava does all types but those whose UTF-8 text DNS-SD users want to read. */
final class RdataText {
  private RdataText() {}

  static String of(DnsRecord record) {
    WireReader reader = new WireReader(record.rdata());
    try {
      String text =
          switch (record.type()) {
            case Type.PTR, Type.CNAME -> reader.name().toString();
            case Type.SRV ->
                reader.u16() + " " + reader.u16() + " " + reader.u16() + " " + reader.name();
            case Type.AAAA -> Presentation.address(reader.bytes(16));
            case Type.TXT -> strings(reader);
            default -> byDnsjava(record, reader);
          };
      return reader.remaining() == 0 ? text : generic(record);
    } catch (MalformedMessageException e) {
      return generic(record);
    }
  }

  private static String strings(WireReader reader) throws MalformedMessageException {
    StringJoiner text = new StringJoiner(" ");
    do {
      text.add(Presentation.quoted(reader.bytes(reader.u8())));
    } while (reader.remaining() > 0);
    return text.toString();
  }

  private static String byDnsjava(DnsRecord record, WireReader reader)
      throws MalformedMessageException {
    reader.skip(reader.remaining());
    Record parsed = record.toDnsjava();
    try {
      return parsed == null ? generic(record) : Presentation.safe(parsed.rdataToString());
    } catch (RuntimeException e) {
      // dnsjava accepts some data that it then cannot print.
      return generic(record);
    }
  }

  /** RFC 3597 §5. */
  private static String generic(DnsRecord record) {
    return ("\\# " + record.rdata().length + " " + HexFormat.of().formatHex(record.rdata()))
        .strip();
  }
}
