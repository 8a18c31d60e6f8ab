package io.llqgateway.internal.source;

/** One question that a {@link Source} follows. */
public interface Watch {
  /** Asks the server again soon, because the answers are in doubt. The caller limits the rate. */
  void audit();

  void close();
}
