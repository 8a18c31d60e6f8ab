package io.llqgateway.internal.dns;

import java.util.Arrays;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/** One option of an OPT record, kept unparsed so that a malformed one affects no other. */
@SuppressWarnings("ArrayRecordComponent") // Compared by content below, and never changed.
public record EdnsOption(int code, byte[] data) {
  public static final int LLQ = 1;
  public static final int COOKIE = 10;
  public static final int TCP_KEEPALIVE = 11;
  public static final int PADDING = 12;
  public static final int EXTENDED_ERROR = 15;

  private static final int STALE_ANSWER = 3;
  private static final int STALE_NXDOMAIN = 19;

  boolean isStaleError() {
    int error = code == EXTENDED_ERROR && data.length >= Short.BYTES ? Bytes.u16(data, 0) : 0;
    return error == STALE_ANSWER || error == STALE_NXDOMAIN;
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof EdnsOption option
        && code == option.code
        && Arrays.equals(data, option.data);
  }

  @Override
  public int hashCode() {
    return code * 31 + Arrays.hashCode(data);
  }

  @Override
  public String toString() {
    return code + ":" + HexFormat.of().formatHex(data);
  }
}
