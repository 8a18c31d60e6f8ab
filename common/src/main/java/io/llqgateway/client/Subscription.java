package io.llqgateway.client;

/** One listener's interest in one question. */
public final class Subscription implements AutoCloseable {
  private final Runnable end;

  Subscription(Runnable end) {
    this.end = end;
  }

  /**
   * Stops the listener's calls, but for one that is under way. The server is told once the question
   * has no subscription left. Any thread may call this, any number of times.
   */
  @Override
  public void close() {
    end.run();
  }
}
