package io.llqgateway.internal.bench;

import io.llqgateway.internal.wire.Question;
import java.io.IOException;

/** A way to change the data behind the server under test. */
public interface Changes extends AutoCloseable {
  /** Replaces the question's record, and returns the nano time from which latency counts. */
  long set(Question question, int version) throws IOException;

  @Override
  default void close() {}
}
