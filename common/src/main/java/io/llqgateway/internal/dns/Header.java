package io.llqgateway.internal.dns;

/** The layout and the flags of the DNS header (RFC 1035 §4.1.1). */
public final class Header {
  public static final int LENGTH = 12;
  public static final int MAX_MESSAGE_LENGTH = 0xffff;

  public static final int ID_AT = 0;
  public static final int FLAGS_AT = 2;
  public static final int QUESTION_COUNT_AT = 4;
  public static final int ANSWER_COUNT_AT = 6;
  public static final int AUTHORITY_COUNT_AT = 8;
  public static final int ADDITIONAL_COUNT_AT = 10;

  public static final int QR = 0x8000;
  public static final int OPCODE_MASK = 0x7800;
  public static final int AA = 0x0400;
  public static final int TC = 0x0200;
  public static final int RD = 0x0100;
  public static final int RA = 0x0080;
  public static final int AD = 0x0020;
  public static final int CD = 0x0010;
  public static final int RCODE_MASK = 0x000f;

  private Header() {}

  public static int opcode(int flags) {
    return (flags & OPCODE_MASK) >>> 11;
  }

  public static int opcodeFlags(int opcode) {
    return opcode << 11;
  }

  /** The flags of a response: the request's opcode, RD and CD, and the low bits of the RCODE. */
  public static int responseFlags(int requestFlags, int rcode) {
    return QR | (requestFlags & (OPCODE_MASK | RD | CD)) | (rcode & RCODE_MASK);
  }

  /** A response of a header alone, for a request of which only the header could be read. */
  public static byte[] bareResponse(byte[] request, int rcode) {
    byte[] response = new byte[LENGTH];
    Bytes.put16(response, ID_AT, Bytes.u16(request, ID_AT));
    Bytes.put16(response, FLAGS_AT, responseFlags(Bytes.u16(request, FLAGS_AT), rcode));
    return response;
  }
}
