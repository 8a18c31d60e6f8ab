package io.llqgateway.internal.source.discovery;

import io.llqgateway.internal.io.Cancellable;

/** Work that is done one step after another. Cancelling it cancels the step under way. */
final class SerialCancellable implements Cancellable {
  private Cancellable step = Cancellable.NONE;

  void now(Cancellable next) {
    step = next;
  }

  @Override
  public void cancel() {
    step.cancel();
  }
}
