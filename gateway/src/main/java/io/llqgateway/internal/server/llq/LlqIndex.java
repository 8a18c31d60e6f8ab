package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.server.connection.ReplyPath;
import java.util.Arrays;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * One loop's LLQs, by ID and by client and question. Two JDK maps would add 96 bytes to every LLQ.
 *
 * <p>The hash tables hold positions in one list, to which new LLQs are appended. If they held
 * references, each setup would write to two random places in old arrays, and every young collection
 * would have to scan most of both.
 */
final class LlqIndex {
  private static final int MIN_SLOTS = 16;

  private final long hashKey;
  private @Nullable Llq[] llqs = new Llq[MIN_SLOTS];
  private int size;
  private int slotCount;
  private PositionTable byId;
  private PositionTable byClient;

  /** The key must be secret, so that clients cannot choose ports that collide. */
  LlqIndex(long hashKey) {
    this.hashKey = hashKey | 1;
    rebuild(MIN_SLOTS);
  }

  /** The LLQ with this ID, whoever owns it. */
  @Nullable Llq find(long id) {
    int hash = hash(id);
    for (int slot = byId.first(hash); slot != PositionTable.NONE; slot = byId.next(slot, hash)) {
      Llq llq = at(byId.positionIn(slot));
      if (llq.id == id) {
        return llq;
      }
    }
    return null;
  }

  /** The client's LLQ among these subscribers. */
  @Nullable Llq find(ReplyPath via, IpEndpoint client, LlqSubscribers subscribers) {
    int hash = hash(client, subscribers);
    for (int slot = byClient.first(hash);
        slot != PositionTable.NONE;
        slot = byClient.next(slot, hash)) {
      Llq llq = at(byClient.positionIn(slot));
      if (llq.subscribers == subscribers && llq.belongsTo(via, client)) {
        return llq;
      }
    }
    return null;
  }

  void add(Llq llq) {
    if (size == slotCount / 8 * 5) {
      rebuild(slotCount * 2);
    }
    if (size == llqs.length) {
      llqs = Arrays.copyOf(llqs, size * 2);
    }
    llqs[size] = llq;
    byId.add(size);
    byClient.add(size++);
  }

  /** The last LLQ fills the gap. */
  void remove(Llq llq) {
    int slot = byId.first(hash(llq.id));
    while (at(byId.positionIn(slot)) != llq) {
      slot = byId.next(slot, hash(llq.id));
    }
    int position = byId.positionIn(slot);
    byId.remove(position);
    byClient.remove(position);
    if (position != --size) {
      byId.move(size, position);
      byClient.move(size, position);
      llqs[position] = llqs[size];
    }
    llqs[size] = null;
    if (size < slotCount / 8 && slotCount > MIN_SLOTS) {
      llqs = Arrays.copyOf(llqs, slotCount / 4);
      rebuild(slotCount / 2);
    }
  }

  private void rebuild(int newSlotCount) {
    slotCount = newSlotCount;
    byId = new PositionTable(slotCount, position -> hash(at(position).id));
    byClient =
        new PositionTable(
            slotCount, position -> hash(at(position).client(), at(position).subscribers));
    for (int position = 0; position < size; position++) {
      byId.add(position);
      byClient.add(position);
    }
  }

  private Llq at(int position) {
    return Objects.requireNonNull(llqs[position]);
  }

  /** The low bits of an ID are a MAC, and so a good hash. */
  private static int hash(long id) {
    return (int) id;
  }

  private int hash(IpEndpoint client, LlqSubscribers subscribers) {
    long mixed = (client.high() ^ hashKey) * hashKey;
    mixed = (mixed ^ (mixed >>> 32) ^ client.low()) * hashKey;
    long portAndQuestion =
        ((long) client.port() << 32) ^ Integer.toUnsignedLong(subscribers.question.hashCode());
    mixed = (mixed ^ (mixed >>> 32) ^ portAndQuestion) * hashKey;
    return (int) (((mixed ^ (mixed >>> 32)) * hashKey) >>> 32);
  }
}
