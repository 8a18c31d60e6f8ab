package io.llqgateway.internal.io.netty;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import java.util.ArrayList;
import java.util.List;

/** Opens {@link FrameReader} to the fuzzer. */
public final class Framing {
  private Framing() {}

  /** The messages of a stream that arrives in pieces of this size. */
  public static List<byte[]> read(byte[] stream, int piece) {
    FrameReader reader = new FrameReader();
    List<byte[]> messages = new ArrayList<>();
    for (int at = 0; at < stream.length; at += piece) {
      ByteBuf input = Unpooled.wrappedBuffer(stream, at, Math.min(piece, stream.length - at));
      for (byte[] message = reader.next(input); message != null; message = reader.next(input)) {
        messages.add(message);
      }
    }
    return messages;
  }
}
