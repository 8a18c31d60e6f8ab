package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.dns.RecordSet;

/**
 * What a client holds. LLQs at the same point share one instance, and so share the next event.
 *
 * <p>A doubtful record may or may not have reached the client, as after a restart. The next events
 * add it again or remove it, either of which is harmless if it was not needed.
 */
final class ClientView {
  final RecordSet held;
  final RecordSet doubtful;

  ClientView(RecordSet held, RecordSet doubtful) {
    this.held = held;
    this.doubtful = doubtful;
  }

  static ClientView holding(RecordSet records) {
    return new ClientView(records, RecordSet.EMPTY);
  }

  static ClientView doubting(RecordSet records) {
    return new ClientView(RecordSet.EMPTY, records);
  }

  RecordSet possiblyHeld() {
    return held.plus(doubtful);
  }
}
