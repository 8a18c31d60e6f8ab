package io.llqgateway.internal.dns;

import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The LLQ option of EDNS (RFC 8764 §3.2).
 *
 * @param leaseSeconds unsigned 32 bits; after SERV-FULL, the time until a retry
 */
public record LlqOption(int version, int opcode, int error, long id, long leaseSeconds) {
  public static final int VERSION = 1;
  public static final int DATA_LENGTH = 18;

  /** The size of the option with its code and length. */
  public static final int LENGTH = 4 + DATA_LENGTH;

  public static final int SETUP = 1;
  public static final int REFRESH = 2;
  public static final int EVENT = 3;

  public static final int NO_ERROR = 0;
  public static final int SERV_FULL = 1;
  public static final int STATIC = 2;
  public static final int FORMAT_ERR = 3;
  public static final int NO_SUCH_LLQ = 4;
  public static final int BAD_VERS = 5;
  public static final int UNKNOWN_ERR = 6;

  private static final List<String> ERROR_NAMES =
      List.of(
          "NO-ERROR",
          "SERV-FULL",
          "STATIC",
          "FORMAT-ERR",
          "NO-SUCH-LLQ",
          "BAD-VERS",
          "UNKNOWN-ERR");

  /** An option of our version without an error. */
  public static LlqOption of(int opcode, long id, long leaseSeconds) {
    return new LlqOption(VERSION, opcode, NO_ERROR, id, leaseSeconds);
  }

  /** Returns null unless this is an LLQ option of the right length. */
  public static @Nullable LlqOption from(@Nullable EdnsOption option) {
    if (option == null || option.code() != EdnsOption.LLQ || option.data().length != DATA_LENGTH) {
      return null;
    }
    byte[] data = option.data();
    return new LlqOption(
        Bytes.u16(data, 0),
        Bytes.u16(data, 2),
        Bytes.u16(data, 4),
        Bytes.i64(data, 6),
        Integer.toUnsignedLong(Bytes.i32(data, 14)));
  }

  /** The message's first LLQ option, or null if it has none or that one is malformed. */
  public static @Nullable LlqOption firstIn(DnsMessage message) {
    return from(message.option(EdnsOption.LLQ));
  }

  public static String errorName(int error) {
    return error < ERROR_NAMES.size() ? ERROR_NAMES.get(error) : "error " + error;
  }

  public EdnsOption toEdnsOption() {
    ByteBuffer data = ByteBuffer.allocate(DATA_LENGTH);
    data.putShort((short) version).putShort((short) opcode).putShort((short) error);
    return new EdnsOption(EdnsOption.LLQ, data.putLong(id).putInt((int) leaseSeconds).array());
  }
}
