package io.llqgateway.internal.dns.dso;

import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.WireWriter;
import java.time.Duration;

/** Builds one DSO message, TLV by TLV. */
public final class DsoWriter {
  /** The block size that RFC 8467 §4.1 recommends for responses. */
  private static final int PADDING_BLOCK = 468;

  private final WireWriter writer = new WireWriter();

  private DsoWriter(int id, int flags) {
    writer.header(id, Header.opcodeFlags(DsoMessage.OPCODE) | flags);
  }

  public static DsoWriter request(int id) {
    return new DsoWriter(id, 0);
  }

  public static DsoWriter unidirectional() {
    return new DsoWriter(0, 0);
  }

  public static DsoWriter response(int id, int rcode) {
    return new DsoWriter(id, Header.QR | rcode);
  }

  public DsoWriter keepalive(Timeouts timeouts) {
    writer.u16(Tlv.KEEPALIVE).u16(8);
    writer.i32((int) timeouts.inactivity().toMillis()).i32((int) timeouts.keepalive().toMillis());
    return this;
  }

  public DsoWriter retryDelay(Duration delay) {
    writer.u16(Tlv.RETRY_DELAY).u16(4).i32((int) delay.toMillis());
    return this;
  }

  public DsoWriter subscribe(Question question) {
    writer.u16(Tlv.SUBSCRIBE).u16(question.name().length() + 4).question(question);
    return this;
  }

  public DsoWriter freshOnlyIf(boolean freshOnly) {
    if (freshOnly) {
      writer.u16(Tlv.FRESH_ONLY).u16(0);
    }
    return this;
  }

  public DsoWriter unsubscribe(int subscribeId) {
    writer.u16(Tlv.UNSUBSCRIBE).u16(2).u16(subscribeId);
    return this;
  }

  /** The response to a padded request must be padded too (RFC 8490 §7.3). */
  public DsoWriter paddedIf(boolean padded) {
    if (padded) {
      int length = Math.floorMod(-(writer.size() + Tlv.HEADER_LENGTH), PADDING_BLOCK);
      writer.u16(Tlv.PADDING).u16(length).bytes(new byte[length]);
    }
    return this;
  }

  public byte[] toBytes() {
    return writer.toBytes();
  }
}
