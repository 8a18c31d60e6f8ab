package io.llqgateway.internal.testkit;

import java.lang.ref.WeakReference;

/** Shows whether memory is really free, by asking the collector. */
public final class Garbage {
  private Garbage() {}

  public static boolean isCollected(WeakReference<?> reference) {
    System.gc();
    return reference.refersTo(null);
  }
}
