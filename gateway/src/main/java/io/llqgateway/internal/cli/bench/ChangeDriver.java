package io.llqgateway.internal.cli.bench;

import io.llqgateway.internal.dns.Question;
import java.io.IOException;

/** A way to change the data behind the server under test. */
public interface ChangeDriver extends AutoCloseable {
  /** Replaces the question's record, and returns the nano time from which latency counts. */
  long set(Question question, int version) throws IOException;

  @Override
  default void close() {}
}
