package io.llqgateway.internal.io;

import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.NoSuchElementException;
import org.jspecify.annotations.Nullable;

/**
 * A set in the order of adding, whose members hold its links. A member takes 8 bytes, against 50 in
 * a {@code LinkedHashSet}, and can be in one such set only.
 */
public final class LinkedMembers<M extends LinkedMembers.Member<M>> implements Iterable<M> {
  /** What a member extends. */
  public abstract static class Member<M> {
    @Nullable M previous;
    @Nullable M next;
  }

  private @Nullable M first;
  private @Nullable M last;
  private int size;

  public int size() {
    return size;
  }

  public @Nullable M first() {
    return first;
  }

  /** Adds, as the last, one that is not a member. */
  public void add(M member) {
    member.previous = last;
    if (last == null) {
      first = member;
    } else {
      last.next = member;
    }
    last = member;
    size++;
  }

  /** Does nothing if it is not a member. */
  public void remove(M member) {
    if (member.previous != null) {
      member.previous.next = member.next;
    } else if (member == first) {
      first = member.next;
    } else {
      return;
    }
    if (member.next == null) {
      last = member.previous;
    } else {
      member.next.previous = member.previous;
    }
    member.previous = null;
    member.next = null;
    size--;
  }

  /** A copy, for a walk during which members may be removed. */
  public List<M> toList() {
    List<M> members = new ArrayList<>(size);
    forEach(members::add);
    return members;
  }

  /** No member may be removed during the walk. */
  @Override
  public Iterator<M> iterator() {
    return new Iterator<>() {
      private @Nullable M coming = first;

      @Override
      public boolean hasNext() {
        return coming != null;
      }

      @Override
      public M next() {
        M member = coming;
        if (member == null) {
          throw new NoSuchElementException();
        }
        coming = member.next;
        return member;
      }
    };
  }
}
