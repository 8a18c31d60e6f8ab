package io.llqgateway.internal.io;

/** Work that is done one step after another. Cancelling it cancels the step under way. */
public final class SerialCancellable implements Cancellable {
  private Cancellable step = Cancellable.NONE;

  public void now(Cancellable next) {
    step = next;
  }

  @Override
  public void cancel() {
    step.cancel();
  }
}
