package io.llqgateway.internal.server.llq;

import org.jspecify.annotations.Nullable;

/** A linked queue of LLQs with the same resend delay, so insertion order is deadline order. */
final class ResendQueue {
  private @Nullable Llq head;
  private @Nullable Llq tail;

  @Nullable Llq first() {
    return head;
  }

  void add(Llq llq) {
    llq.previous = tail;
    if (tail == null) {
      head = llq;
    } else {
      tail.next = llq;
    }
    tail = llq;
  }

  void remove(Llq llq) {
    if (llq.previous == null) {
      head = llq.next;
    } else {
      llq.previous.next = llq.next;
    }
    if (llq.next == null) {
      tail = llq.previous;
    } else {
      llq.next.previous = llq.previous;
    }
    llq.previous = null;
    llq.next = null;
  }
}
