package io.llqgateway.internal.server.fanout;

import java.util.Arrays;
import java.util.Objects;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One loop's subscribers to one question, with constant-time removal. The last subscriber fills the
 * gap, so a walk from the end misses nobody even if subscribers are removed on the way.
 */
public final class SubscriberList<S extends Subscriber> {
  private static final int MIN_CAPACITY = 2;

  private @Nullable Subscriber[] members = new Subscriber[MIN_CAPACITY];
  private int size;

  public int size() {
    return size;
  }

  @SuppressWarnings("unchecked") // Only add stores members.
  public S get(int slot) {
    return (S) Objects.requireNonNull(members[slot]);
  }

  public Stream<S> stream() {
    return IntStream.range(0, size).mapToObj(this::get);
  }

  public void add(S subscriber) {
    if (size == members.length) {
      members = Arrays.copyOf(members, size + size / 2);
    }
    subscriber.slot = size;
    members[size++] = subscriber;
  }

  public void remove(S subscriber) {
    S last = get(--size);
    last.slot = subscriber.slot;
    members[last.slot] = last;
    members[size] = null;
    subscriber.slot = -1;
    if (size < members.length / 4) {
      members = Arrays.copyOf(members, Math.max(MIN_CAPACITY, size));
    }
  }
}
