package io.llqgateway.internal.transport.tcp;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;

/**
 * Follows the record boundaries of TLS input (RFC 8446 §5.1). The TLS engine buffers an unfinished
 * record outside the heap, and does not say how large it is.
 */
final class TlsRecordMeter extends ChannelInboundHandlerAdapter {
  private static final int HEADER_BYTES = 5;

  private int headerBytes;
  private int length;
  private int missing;

  @Override
  public void channelRead(ChannelHandlerContext context, Object bytes) {
    ByteBuf input = (ByteBuf) bytes;
    int at = input.readerIndex();
    while (at < input.writerIndex()) {
      if (headerBytes < HEADER_BYTES) {
        // The header ends with the length.
        length = (length << 8 | input.getUnsignedByte(at++)) & 0xffff;
        missing = length;
        headerBytes++;
      } else {
        int count = Math.min(missing, input.writerIndex() - at);
        at += count;
        missing -= count;
      }
      if (headerBytes == HEADER_BYTES && missing == 0) {
        headerBytes = 0;
      }
    }
    context.fireChannelRead(bytes);
  }

  /** The size of the unfinished record, or 0. BoringSSL allocates all that the header declares. */
  int heldBytes() {
    return headerBytes < HEADER_BYTES ? headerBytes : HEADER_BYTES + length;
  }
}
