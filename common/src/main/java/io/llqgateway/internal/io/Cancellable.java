package io.llqgateway.internal.io;

/** Work whose callback has yet to run. */
@FunctionalInterface
public interface Cancellable {
  Cancellable NONE = () -> {};

  /** Makes sure that the callback does not run. Harmless once it has. */
  void cancel();
}
