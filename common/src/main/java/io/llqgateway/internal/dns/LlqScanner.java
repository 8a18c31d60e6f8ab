package io.llqgateway.internal.dns;

import org.xbill.DNS.Type;

/**
 * Finds the LLQ option in an encoded message without allocating, as every event is acknowledged.
 */
public final class LlqScanner {
  public static final int NOT_FOUND = -1;

  /** Offsets within the option's data. */
  public static final int OPCODE_AT = 2;

  public static final int ID_AT = 6;
  public static final int LEASE_AT = 14;

  private static final int POINTER = 0xc0;

  private LlqScanner() {}

  /** Where the data of the first LLQ option begins, if the message has one of the right length. */
  public static int find(byte[] message, int length) {
    if (length < Header.LENGTH) {
      return NOT_FOUND;
    }
    int at = Header.LENGTH;
    for (int left = Bytes.u16(message, Header.QUESTION_COUNT_AT); left > 0 && at < length; left--) {
      at = skipName(message, at, length) + 4;
    }
    int records =
        Bytes.u16(message, Header.ANSWER_COUNT_AT)
            + Bytes.u16(message, Header.AUTHORITY_COUNT_AT)
            + Bytes.u16(message, Header.ADDITIONAL_COUNT_AT);
    for (; records > 0; records--) {
      int rdata = skipName(message, at, length) + DnsRecord.FIXED_LENGTH;
      if (rdata > length) {
        return NOT_FOUND;
      }
      at = rdata + Bytes.u16(message, rdata - 2);
      if (Bytes.u16(message, rdata - DnsRecord.FIXED_LENGTH) == Type.OPT) {
        return at > length ? NOT_FOUND : findOption(message, rdata, at);
      }
    }
    return NOT_FOUND;
  }

  private static int findOption(byte[] message, int start, int end) {
    for (int at = start; at + LlqOption.LENGTH <= end; at += 4 + Bytes.u16(message, at + 2)) {
      if (Bytes.u16(message, at) == EdnsOption.LLQ) {
        return Bytes.u16(message, at + 2) == LlqOption.DATA_LENGTH ? at + 4 : NOT_FOUND;
      }
    }
    return NOT_FOUND;
  }

  /** The offset after the name, which is past the length if the name is cut short. */
  public static int skipName(byte[] message, int start, int length) {
    int at = start;
    while (at < length && message[at] != 0) {
      if ((message[at] & 0xff) >= POINTER) {
        return at + 2;
      }
      at += (message[at] & 0xff) + 1;
    }
    return at + 1;
  }
}
