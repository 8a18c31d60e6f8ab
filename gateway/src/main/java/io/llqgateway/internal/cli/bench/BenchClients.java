package io.llqgateway.internal.cli.bench;

import java.io.IOException;

/**
 * The numbered clients of one protocol. They report to a {@link DeliveryTally}, within {@link
 * #poll}.
 */
interface BenchClients extends AutoCloseable {
  /** Called in the order of the numbers. */
  void subscribe(int client) throws IOException;

  void cancel(int client) throws IOException;

  /** How many cancels have been confirmed. */
  long cancelled();

  /** Never waits. Returns false if there was nothing to do, and throws if a client was refused. */
  boolean poll() throws IOException;

  /** Messages that were dropped because the clients read too slowly. */
  long overflows();

  @Override
  void close() throws IOException;
}
