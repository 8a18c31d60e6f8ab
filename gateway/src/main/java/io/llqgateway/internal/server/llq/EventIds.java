package io.llqgateway.internal.server.llq;

import java.util.random.RandomGenerator;

/**
 * The message IDs of events. An LLQ goes through all of them before it uses one again, because a
 * late acknowledgement with the same ID would stand for an event that was lost. The order must be
 * unpredictable (RFC 8764 §6), so it is a keyed permutation of a counter.
 */
final class EventIds {
  private static final int FEISTEL_ROUNDS = 4;

  private final long secret;

  EventIds(RandomGenerator random) {
    secret = random.nextLong();
  }

  /** Never 0, which Apple's client takes for multicast DNS. */
  char after(char last, long llqId) {
    long key = secret ^ llqId;
    int counter = unpermute(last, key);
    char id = permute(counter + 1, key);
    return id != 0 ? id : permute(counter + 2, key);
  }

  private static char permute(int counter, long key) {
    int value = counter & 0xffff;
    for (int round = 0; round < FEISTEL_ROUNDS; round++) {
      int low = value & 0xff;
      value = (low << 8) | ((value >>> 8) ^ scramble(low, round, key));
    }
    return (char) value;
  }

  private static int unpermute(char id, long key) {
    int value = id;
    for (int round = FEISTEL_ROUNDS - 1; round >= 0; round--) {
      int high = value >>> 8;
      value = (((value & 0xff) ^ scramble(high, round, key)) << 8) | high;
    }
    return value;
  }

  private static int scramble(int octet, int round, long key) {
    long hash = (key + ((round << 8) | octet)) * 0x9e3779b97f4a7c15L;
    return (int) (((hash ^ (hash >>> 32)) * 0xbf58476d1ce4e5b9L) >>> 56);
  }
}
