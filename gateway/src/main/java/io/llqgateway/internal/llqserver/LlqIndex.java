package io.llqgateway.internal.llqserver;

import java.util.function.ToIntFunction;
import org.jspecify.annotations.Nullable;

/**
 * A hash set of LLQs with linear probing, at one reference a slot. A JDK map would add 48 bytes to
 * every LLQ. Callers walk a run themselves, from {@link #first} until a slot is empty.
 */
final class LlqIndex {
  private static final int MIN_SLOTS = 16;

  private final ToIntFunction<Llq> hash;
  private @Nullable Llq[] slots = new Llq[MIN_SLOTS];
  private int size;

  LlqIndex(ToIntFunction<Llq> hash) {
    this.hash = hash;
  }

  int first(int keyHash) {
    return keyHash & (slots.length - 1);
  }

  int after(int slot) {
    return first(slot + 1);
  }

  @Nullable Llq at(int slot) {
    return slots[slot];
  }

  void add(Llq llq) {
    if (++size > slots.length / 8 * 5) {
      resize(slots.length * 2);
    }
    place(llq);
  }

  void remove(Llq llq) {
    int gap = first(hash.applyAsInt(llq));
    while (slots[gap] != llq) {
      gap = after(gap);
    }
    // Pull back each later member of the run that the gap would cut off from its first slot.
    int slot = after(gap);
    for (Llq later = slots[slot]; later != null; later = slots[slot]) {
      if (first(slot - hash.applyAsInt(later)) >= first(slot - gap)) {
        slots[gap] = later;
        gap = slot;
      }
      slot = after(slot);
    }
    slots[gap] = null;
    if (--size < slots.length / 8 && slots.length > MIN_SLOTS) {
      resize(slots.length / 2);
    }
  }

  private void place(Llq llq) {
    int slot = first(hash.applyAsInt(llq));
    while (slots[slot] != null) {
      slot = after(slot);
    }
    slots[slot] = llq;
  }

  private void resize(int slotCount) {
    @Nullable Llq[] old = slots;
    slots = new Llq[slotCount];
    for (Llq llq : old) {
      if (llq != null) {
        place(llq);
      }
    }
  }
}
