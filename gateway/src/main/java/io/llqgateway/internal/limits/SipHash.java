package io.llqgateway.internal.limits;

import io.llqgateway.internal.dns.Question;

/** SipHash-2-4, a keyed MAC, over whole 64-bit words. One thread may use an instance at a time. */
public final class SipHash {
  private final long key0;
  private final long key1;
  private long v0;
  private long v1;
  private long v2;
  private long v3;
  private long words;

  // Library versions allocate a hasher for each use, and this one runs for each datagram.
  public SipHash(long key0, long key1) {
    this.key0 = key0;
    this.key1 = key1;
  }

  public SipHash start() {
    v0 = key0 ^ 0x736f6d6570736575L;
    v1 = key1 ^ 0x646f72616e646f6dL;
    v2 = key0 ^ 0x6c7967656e657261L;
    v3 = key1 ^ 0x7465646279746573L;
    words = 0;
    return this;
  }

  public SipHash add(long word) {
    v3 ^= word;
    rounds(2);
    v0 ^= word;
    words++;
    return this;
  }

  /** Adds the question so that the case of its name makes no difference. */
  public SipHash add(Question question) {
    byte[] name = question.name().toLowerCase().wire();
    add((long) name.length << 32 | (long) question.type() << 16 | question.dnsClass());
    for (int at = 0; at < name.length; at += Long.BYTES) {
      long word = 0;
      for (int i = at; i < Math.min(name.length, at + Long.BYTES); i++) {
        word = word << 8 | (name[i] & 0xff);
      }
      add(word);
    }
    return this;
  }

  public long finish() {
    add((words * Long.BYTES) << 56);
    v2 ^= 0xff;
    rounds(4);
    return v0 ^ v1 ^ v2 ^ v3;
  }

  private void rounds(int count) {
    for (int i = 0; i < count; i++) {
      v0 += v1;
      v2 += v3;
      v1 = Long.rotateLeft(v1, 13) ^ v0;
      v3 = Long.rotateLeft(v3, 16) ^ v2;
      v0 = Long.rotateLeft(v0, 32);
      v2 += v1;
      v0 += v3;
      v1 = Long.rotateLeft(v1, 17) ^ v2;
      v3 = Long.rotateLeft(v3, 21) ^ v0;
      v2 = Long.rotateLeft(v2, 32);
    }
  }
}
