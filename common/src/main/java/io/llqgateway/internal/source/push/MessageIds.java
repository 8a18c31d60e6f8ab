package io.llqgateway.internal.source.push;

/**
 * The 16-bit IDs of one session. They are taken in rotation, so a freed one is reused as late as
 * possible.
 */
final class MessageIds {
  private static final int LAST = 0xffff;

  private final java.util.BitSet used = new java.util.BitSet();
  private int previous;

  /** The caller keeps fewer than 65,535 in use. */
  int take() {
    int id = used.nextClearBit(previous + 1);
    previous = id <= LAST ? id : used.nextClearBit(1);
    used.set(previous);
    return previous;
  }

  void free(int id) {
    used.clear(id);
  }
}
