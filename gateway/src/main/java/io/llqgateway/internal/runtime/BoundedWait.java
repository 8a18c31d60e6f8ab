package io.llqgateway.internal.runtime;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Waits for another thread's work, up to a timeout. */
final class BoundedWait {
  private static final Logger LOG = LoggerFactory.getLogger(BoundedWait.class);

  private BoundedWait() {}

  /** Logs a failure or a timeout. Ignores interrupts, which could cut short the state's write. */
  static void atMost(long nanos, String step, CompletableFuture<Void> done) {
    try {
      done.copy().orTimeout(nanos, TimeUnit.NANOSECONDS).join();
    } catch (CompletionException e) {
      if (e.getCause() instanceof TimeoutException) {
        LOG.warn("no longer waiting to {}", step);
      } else {
        LOG.error("failed to {}", step, e.getCause());
      }
    }
  }
}
