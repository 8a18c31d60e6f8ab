package io.llqgateway.internal.server.llq;

import java.util.function.IntUnaryOperator;

/**
 * Finds positions in a list by a hash of what stands there, with linear probing at four bytes a
 * slot. Callers iterate over the candidates for a hash, from {@link #first} until {@link #NONE}.
 *
 * <p>An empty slot is 0. Any other holds a position plus one in the bits that number the slots, and
 * the hash in the bits above them. A search offers only positions whose upper bits match, because
 * reading any other would be a CPU cache miss.
 */
final class PositionTable {
  static final int NONE = -1;

  private final IntUnaryOperator hashAt;
  private final int[] slots;
  private final int mask;

  /** The number of slots must be a power of two, and greater than any position plus one. */
  PositionTable(int slotCount, IntUnaryOperator hashAt) {
    this.hashAt = hashAt;
    slots = new int[slotCount];
    mask = slotCount - 1;
  }

  int first(int hash) {
    return candidateFrom(hash & mask, hash);
  }

  int next(int slot, int hash) {
    return candidateFrom((slot + 1) & mask, hash);
  }

  int positionIn(int slot) {
    return (slots[slot] & mask) - 1;
  }

  private int candidateFrom(int start, int hash) {
    for (int slot = start; slots[slot] != 0; slot = (slot + 1) & mask) {
      if (((slots[slot] ^ hash) & ~mask) == 0) {
        return slot;
      }
    }
    return NONE;
  }

  void add(int position) {
    int hash = hashAt.applyAsInt(position);
    int slot = hash & mask;
    while (slots[slot] != 0) {
      slot = (slot + 1) & mask;
    }
    slots[slot] = (hash & ~mask) | (position + 1);
  }

  /** Call it before the list changes. */
  void move(int from, int to) {
    slots[slotOf(from)] += to - from;
  }

  /** Call it before the list changes. */
  void remove(int position) {
    int gap = slotOf(position);
    // Move back each later entry that a search from its home slot would no longer reach across the
    // gap.
    for (int slot = (gap + 1) & mask; slots[slot] != 0; slot = (slot + 1) & mask) {
      if (((slot - hashAt.applyAsInt(positionIn(slot))) & mask) >= ((slot - gap) & mask)) {
        slots[gap] = slots[slot];
        gap = slot;
      }
    }
    slots[gap] = 0;
  }

  private int slotOf(int position) {
    int slot = hashAt.applyAsInt(position) & mask;
    while (positionIn(slot) != position) {
      slot = (slot + 1) & mask;
    }
    return slot;
  }
}
