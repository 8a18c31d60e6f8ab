package io.llqgateway.internal.limits;

import java.util.concurrent.atomic.AtomicIntegerArray;

/**
 * A count for each client, in fixed memory however many clients there are: a count-min sketch. A
 * count is too high only if the client shares both of its cells with others. Any thread may call.
 */
final class ClientCounts {
  private final AtomicIntegerArray cells;

  /** The number of cells must be a power of two. */
  ClientCounts(int cellCount) {
    cells = new AtomicIntegerArray(cellCount);
  }

  int get(long client) {
    return Math.min(cells.get(first(client)), cells.get(second(client)));
  }

  void add(long client, int difference) {
    cells.addAndGet(first(client), difference);
    cells.addAndGet(second(client), difference);
  }

  // The first cell is even and the second odd, so they never coincide.
  private int first(long client) {
    return (int) client & (cells.length() - 2);
  }

  private int second(long client) {
    return ((int) (client >>> 32) & (cells.length() - 1)) | 1;
  }
}
