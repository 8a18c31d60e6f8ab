package io.llqgateway.internal.dns;

import java.security.SecureRandom;

/**
 * Hashes names, eight bytes at a time. Clients choose names and must not be able to choose
 * collisions, so the hash has a key, which differs between runs.
 */
final class NameHash {
  private static final long EACH_BYTE = 0x0101010101010101L;
  private static final long SEED;
  private static final long FACTOR;

  static {
    SecureRandom random = new SecureRandom();
    SEED = random.nextLong();
    FACTOR = random.nextLong() | 1;
  }

  private NameHash() {}

  static int ignoringCase(byte[] wire) {
    return hash(wire, 0, true);
  }

  /** Of the name's ending from this index on, in its exact spelling. */
  static int ofSuffix(byte[] wire, int from) {
    return hash(wire, from, false);
  }

  private static int hash(byte[] wire, int from, boolean ignoreCase) {
    long hash = SEED + wire.length - from;
    for (int at = from; at < wire.length; at += Long.BYTES) {
      long word = wordAt(wire, at);
      hash = mix(hash ^ (ignoreCase ? toLowerCase(word) : word));
    }
    return (int) mix(hash);
  }

  /** Up to eight bytes, as far as the array goes. */
  private static long wordAt(byte[] bytes, int at) {
    if (at + Long.BYTES <= bytes.length) {
      return Bytes.i64(bytes, at);
    }
    long word = 0;
    for (int i = at; i < bytes.length; i++) {
      word = word << 8 | (bytes[i] & 0xff);
    }
    return word;
  }

  /** Each sum sets a byte's top bit if its lower seven bits have reached a bound. */
  private static long toLowerCase(long word) {
    long sevenBits = word & (0x7f * EACH_BYTE);
    long fromA = sevenBits + (0x80 - 'A') * EACH_BYTE;
    long afterZ = sevenBits + (0x7f - 'Z') * EACH_BYTE;
    long capitals = fromA & ~afterZ & ~word & (EACH_BYTE << 7);
    return word | capitals >>> 2;
  }

  /** With the lower half of the product alone, a change of the top bit would be predictable. */
  private static long mix(long value) {
    return (value * FACTOR) ^ Math.multiplyHigh(value, FACTOR);
  }
}
