package io.llqgateway.internal.answers.cache;

import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.WireWriter;
import java.nio.charset.StandardCharsets;

/** The Extended DNS Errors that the gateway gives (RFC 8914 §4). */
public enum ExtendedError {
  OTHER(0),
  STALE_ANSWER(3),
  PROHIBITED(18),
  STALE_NXDOMAIN(19),
  NOT_AUTHORITATIVE(20),
  NOT_SUPPORTED(21),
  NO_REACHABLE_AUTHORITY(22);

  private final int code;

  ExtendedError(int code) {
    this.code = code;
  }

  /** The text is for clients, so it must not tell of the servers behind the gateway. */
  public EdnsOption saying(String text) {
    byte[] data = new WireWriter().u16(code).bytes(text.getBytes(StandardCharsets.UTF_8)).toBytes();
    return new EdnsOption(EdnsOption.EXTENDED_ERROR, data);
  }
}
