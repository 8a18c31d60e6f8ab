package io.llqgateway.internal.io.netty;

import io.llqgateway.internal.io.Cancellable;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * One loop's timers, the earliest first, and those of one deadline in the order of their making.
 *
 * <p>There are some for each question. Netty's own take twice the memory, and its heap reads a
 * timer's object for each comparison, where this one reads four adjacent numbers.
 */
final class TimerHeap {
  private static final int CHILDREN = 4;
  private static final int MIN_CAPACITY = 16;
  private static final int GONE = -1;

  private long[] deadlines = new long[MIN_CAPACITY];
  private Timer[] timers = new Timer[MIN_CAPACITY];
  private int size;
  private int made;
  private final Runnable whenEmptied;

  private final class Timer implements Cancellable {
    /** It wraps, so compare by subtracting. */
    final int number = made++;

    @Nullable Runnable task;
    int index = GONE;

    @Override
    public void cancel() {
      if (index != GONE) {
        remove(index);
        if (size == 0) {
          whenEmptied.run();
        }
      }
    }
  }

  /** Calls {@code whenEmptied} each time that the last timer is cancelled. */
  TimerHeap(Runnable whenEmptied) {
    this.whenEmptied = whenEmptied;
  }

  boolean isEmpty() {
    return size == 0;
  }

  /** The heap must not be empty. */
  long firstDeadlineNanos() {
    return deadlines[0];
  }

  Cancellable add(long deadlineNanos, Runnable task) {
    if (size == timers.length) {
      resize(size + size / 2);
    }
    Timer timer = new Timer();
    timer.task = task;
    place(size++, deadlineNanos, timer);
    return timer;
  }

  /** Removes the first timer and returns its task, or returns null if none is due. */
  @Nullable Runnable takeDue(long nowNanos) {
    return size > 0 && deadlines[0] - nowNanos <= 0 ? remove(0) : null;
  }

  @SuppressWarnings("NullAway") // Slots beyond the size are never read.
  private Runnable remove(int index) {
    Timer gone = timers[index];
    Runnable task = gone.task;
    gone.index = GONE;
    gone.task = null;
    Timer last = timers[--size];
    timers[size] = null;
    if (index < size) {
      place(index, deadlines[size], last);
    }
    if (size < timers.length / 4 && timers.length / 2 >= MIN_CAPACITY) {
      resize(timers.length / 2);
    }
    return task;
  }

  /** Moves a free slot up or down to where the timer belongs, and fills it. */
  private void place(int free, long deadline, Timer timer) {
    int at = free;
    while (at > 0 && !isBefore((at - 1) / CHILDREN, deadline, timer)) {
      at = move((at - 1) / CHILDREN, at);
    }
    for (int child = earliestChild(at);
        child != GONE && isBefore(child, deadline, timer);
        child = earliestChild(at)) {
      at = move(child, at);
    }
    set(at, deadline, timer);
  }

  private int earliestChild(int parent) {
    int first = CHILDREN * parent + 1;
    int earliest = first < size ? first : GONE;
    for (int child = first + 1; child < Math.min(size, first + CHILDREN); child++) {
      if (isBefore(child, deadlines[earliest], timers[earliest])) {
        earliest = child;
      }
    }
    return earliest;
  }

  private boolean isBefore(int index, long deadline, Timer timer) {
    long ahead = deadlines[index] - deadline;
    return ahead < 0 || (ahead == 0 && timers[index].number - timer.number < 0);
  }

  /** Returns the slot that is now free. */
  private int move(int from, int to) {
    set(to, deadlines[from], timers[from]);
    return from;
  }

  private void set(int index, long deadline, Timer timer) {
    deadlines[index] = deadline;
    timers[index] = timer;
    timer.index = index;
  }

  private void resize(int capacity) {
    deadlines = Arrays.copyOf(deadlines, capacity);
    timers = Arrays.copyOf(timers, capacity);
  }
}
