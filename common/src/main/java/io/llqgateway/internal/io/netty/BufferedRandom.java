package io.llqgateway.internal.io.netty;

import java.nio.ByteBuffer;
import java.security.SecureRandom;
import java.util.random.RandomGenerator;

/** Secure random numbers for one thread, drawn in bulk because every event needs one. */
final class BufferedRandom implements RandomGenerator {
  private static final int BUFFER_BYTES = 2048;

  private final SecureRandom source = new SecureRandom();
  private final ByteBuffer buffer = ByteBuffer.allocate(BUFFER_BYTES).position(BUFFER_BYTES);

  @Override
  public int nextInt() {
    return withAtLeast(Integer.BYTES).getInt();
  }

  @Override
  public long nextLong() {
    return withAtLeast(Long.BYTES).getLong();
  }

  private ByteBuffer withAtLeast(int bytes) {
    if (buffer.remaining() < bytes) {
      byte[] fresh = new byte[BUFFER_BYTES];
      source.nextBytes(fresh);
      buffer.clear().put(fresh).flip();
    }
    return buffer;
  }
}
