package io.llqgateway.internal.exchange;

import io.llqgateway.internal.io.Cancellable;
import java.time.Duration;

/** A request that is under way. */
public interface RunningRequest extends Cancellable {
  /** Lets it wait this much longer for its reply, unless it has ended. */
  void extend(Duration time);
}
