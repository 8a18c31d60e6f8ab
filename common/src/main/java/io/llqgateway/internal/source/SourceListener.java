package io.llqgateway.internal.source;

import io.llqgateway.internal.dns.RecordSet;

/**
 * Receives what a {@link Source} learns of one question. It may close the watch from any callback.
 */
public interface SourceListener {
  /**
   * These are all the answers now. It is called first, after each change of a record or a TTL, and
   * when an outage ends. The set is empty only if the server has said so: a failure is never an
   * empty set.
   */
  void changed(RecordSet records);

  /**
   * Changes may be going unnoticed. The last answers stand until {@link #changed} is called again.
   */
  void lost(SourceOutage outage);
}
