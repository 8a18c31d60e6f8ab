package io.llqgateway.internal.dns.dso;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.WireReader;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A received DSO message (RFC 8490 §5.4). The Z bits are ignored. */
public record DsoMessage(int id, int flags, List<Tlv> tlvs) {
  public static final int OPCODE = 6;

  /** The RCODE for a primary TLV that is not implemented. */
  public static final int DSOTYPENI = 11;

  public static boolean isDso(byte[] message) {
    return message.length >= Header.LENGTH
        && Header.opcode(Bytes.u16(message, Header.FLAGS_AT)) == OPCODE;
  }

  /** Whether the message needs a response. It reads only the header, which must be complete. */
  public static boolean isRequest(byte[] message) {
    return Bytes.u16(message, Header.ID_AT) != 0
        && (Bytes.u16(message, Header.FLAGS_AT) & Header.QR) == 0;
  }

  /**
   * The question of a message that is one SUBSCRIBE TLV and nothing else, or null. No valid query
   * looks like that: its question count would be above 255.
   */
  public static @Nullable Question headerlessSubscribe(byte[] message) {
    if (message.length < Tlv.HEADER_LENGTH
        || Bytes.u16(message, 0) != Tlv.SUBSCRIBE
        || Bytes.u16(message, 2) != message.length - Tlv.HEADER_LENGTH) {
      return null;
    }
    try {
      return new Tlv(Tlv.SUBSCRIBE, message, Tlv.HEADER_LENGTH, message.length - Tlv.HEADER_LENGTH)
          .asQuestion();
    } catch (MalformedMessageException e) {
      return null;
    }
  }

  public static DsoMessage parse(byte[] message) throws MalformedMessageException {
    WireReader reader = new WireReader(message);
    int id = reader.u16();
    int flags = reader.u16();
    if (reader.i64() != 0) {
      throw new MalformedMessageException("a DSO message has a count that is not zero");
    }
    List<Tlv> tlvs = new ArrayList<>(1);
    while (reader.remaining() > 0) {
      int type = reader.u16();
      int length = reader.u16();
      tlvs.add(new Tlv(type, message, reader.position(), length));
      reader.skip(length);
    }
    if (tlvs.isEmpty() && (flags & Header.QR) == 0) {
      throw new MalformedMessageException("a DSO message has no primary TLV");
    }
    return new DsoMessage(id, flags, tlvs);
  }

  public boolean isResponse() {
    return (flags & Header.QR) != 0;
  }

  public int rcode() {
    return flags & Header.RCODE_MASK;
  }

  /** The TLV that decides the operation. Only a response may lack one. */
  public Tlv primary() {
    return tlvs.get(0);
  }

  public int count(int type) {
    return (int) tlvs.stream().filter(tlv -> tlv.type() == type).count();
  }

  public boolean isPadded() {
    return count(Tlv.PADDING) > 0;
  }

  public @Nullable Duration retryDelay() throws MalformedMessageException {
    for (Tlv tlv : tlvs) {
      if (tlv.type() == Tlv.RETRY_DELAY) {
        return tlv.asRetryDelay();
      }
    }
    return null;
  }
}
