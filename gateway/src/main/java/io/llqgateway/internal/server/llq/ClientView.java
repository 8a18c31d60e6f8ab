package io.llqgateway.internal.server.llq;

import io.llqgateway.internal.dns.RecordSet;

/**
 * The records that a client holds. LLQs with the same records share one instance, and so share the
 * next encoded event.
 *
 * <p>An uncertain record may or may not have reached the client, as after a restart. The next
 * events add it again or remove it, either of which is harmless if it was not needed.
 */
final class ClientView {
  final RecordSet held;
  final RecordSet uncertain;

  ClientView(RecordSet held, RecordSet uncertain) {
    this.held = held;
    this.uncertain = uncertain;
  }

  static ClientView holding(RecordSet records) {
    return new ClientView(records, RecordSet.EMPTY);
  }

  static ClientView possiblyHolding(RecordSet records) {
    return new ClientView(RecordSet.EMPTY, records);
  }

  RecordSet possiblyHeld() {
    return held.plus(uncertain);
  }
}
