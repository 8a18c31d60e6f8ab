package io.llqgateway.internal.exchange;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import org.jspecify.annotations.Nullable;

/** EDNS padding (RFC 7830), to the block lengths of RFC 8467 §4.1. */
public final class Padding {
  public static final int RESPONSE_BLOCK = 468;
  static final int QUERY_BLOCK = 128;
  private static final int OPTION_HEADER_LENGTH = 4;

  private Padding() {}

  /** The option that fills up a message of this length; null if there is no room for it. */
  public static @Nullable EdnsOption option(int unpaddedLength, int block) {
    int length = unpaddedLength + OPTION_HEADER_LENGTH;
    int fill = Math.min(Math.floorMod(-length, block), Header.MAX_MESSAGE_LENGTH - length);
    return fill < 0 ? null : new EdnsOption(EdnsOption.PADDING, new byte[fill]);
  }

  static byte[] encode(DnsMessage message, int block) {
    byte[] plain = message.toBytes();
    Edns edns = message.edns();
    EdnsOption padding = option(plain.length, block);
    return edns == null || padding == null ? plain : message.withEdns(edns.plus(padding)).toBytes();
  }
}
