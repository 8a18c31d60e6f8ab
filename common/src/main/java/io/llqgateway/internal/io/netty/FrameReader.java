package io.llqgateway.internal.io.netty;

import io.netty.buffer.ByteBuf;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Cuts a stream into messages by their two-byte lengths (RFC 1035 §4.2.2). It holds no buffer
 * between messages. Within one, the buffer grows with the bytes that arrive, not with the declared
 * length.
 */
final class FrameReader {
  private static final byte[] NOTHING = new byte[0];

  private int lengthBytes;
  private int length;
  private byte[] body = NOTHING;
  private int filled;

  /** Returns the next message, or null once the input is used up. */
  byte @Nullable [] next(ByteBuf input) {
    for (; lengthBytes < 2; lengthBytes++) {
      if (!input.isReadable()) {
        return null;
      }
      length = length << 8 | input.readUnsignedByte();
    }
    int count = Math.min(length - filled, input.readableBytes());
    if (filled + count > body.length) {
      body = Arrays.copyOf(body, Math.min(length, Math.max(filled + count, 2 * filled)));
    }
    input.readBytes(body, filled, count);
    filled += count;
    if (filled < length) {
      return null;
    }
    byte[] message = body;
    clear();
    return message;
  }

  /** Forgets the message that was begun, and frees its buffer. */
  void clear() {
    body = NOTHING;
    lengthBytes = 0;
    length = 0;
    filled = 0;
  }

  int heldBytes() {
    return body.length;
  }

  boolean isWithinMessage() {
    return lengthBytes > 0;
  }
}
