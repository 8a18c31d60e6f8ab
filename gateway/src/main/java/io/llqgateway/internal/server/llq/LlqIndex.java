package io.llqgateway.internal.server.llq;

import java.util.Objects;
import java.util.function.ToIntFunction;
import org.jspecify.annotations.Nullable;

/**
 * A hash set of LLQs with linear probing, at five bytes a slot. A JDK map would add 48 bytes to
 * every LLQ. Callers iterate over the candidates for a hash, from {@link #first} until {@link
 * #NONE}.
 *
 * <p>A slot's tag is the top byte of its hash, or 0 if it is empty. A search reads only the LLQs
 * whose tags match, because reading any other would be a CPU cache miss.
 */
final class LlqIndex {
  static final int NONE = -1;

  private static final int MIN_SLOTS = 16;

  private final ToIntFunction<Llq> hash;
  private @Nullable Llq[] slots = new Llq[MIN_SLOTS];
  private byte[] tags = new byte[MIN_SLOTS];
  private int size;

  LlqIndex(ToIntFunction<Llq> hash) {
    this.hash = hash;
  }

  int first(int keyHash) {
    return candidateFrom(wrap(keyHash), keyHash);
  }

  int next(int slot, int keyHash) {
    return candidateFrom(wrap(slot + 1), keyHash);
  }

  Llq at(int slot) {
    return Objects.requireNonNull(slots[slot]);
  }

  private int candidateFrom(int start, int keyHash) {
    for (int slot = start; tags[slot] != 0; slot = wrap(slot + 1)) {
      if (tags[slot] == tag(keyHash)) {
        return slot;
      }
    }
    return NONE;
  }

  void add(Llq llq) {
    if (++size > slots.length / 8 * 5) {
      resize(slots.length * 2);
    }
    place(llq);
  }

  void remove(Llq llq) {
    int gap = wrap(hash.applyAsInt(llq));
    while (slots[gap] != llq) {
      gap = wrap(gap + 1);
    }
    // Move back each later entry that a search from its home slot would no longer reach across the
    // gap.
    for (int slot = wrap(gap + 1); tags[slot] != 0; slot = wrap(slot + 1)) {
      if (wrap(slot - hash.applyAsInt(at(slot))) >= wrap(slot - gap)) {
        slots[gap] = slots[slot];
        tags[gap] = tags[slot];
        gap = slot;
      }
    }
    slots[gap] = null;
    tags[gap] = 0;
    if (--size < slots.length / 8 && slots.length > MIN_SLOTS) {
      resize(slots.length / 2);
    }
  }

  private void place(Llq llq) {
    int keyHash = hash.applyAsInt(llq);
    int slot = wrap(keyHash);
    while (tags[slot] != 0) {
      slot = wrap(slot + 1);
    }
    slots[slot] = llq;
    tags[slot] = tag(keyHash);
  }

  private void resize(int slotCount) {
    @Nullable Llq[] old = slots;
    slots = new Llq[slotCount];
    tags = new byte[slotCount];
    for (Llq llq : old) {
      if (llq != null) {
        place(llq);
      }
    }
  }

  private int wrap(int position) {
    return position & (slots.length - 1);
  }

  private static byte tag(int keyHash) {
    return (byte) Math.max(1, keyHash >>> 24);
  }
}
