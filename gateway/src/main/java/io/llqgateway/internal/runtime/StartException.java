package io.llqgateway.internal.runtime;

/** The gateway cannot start. The message is one line that names the cause. */
public final class StartException extends Exception {
  private static final long serialVersionUID = 1L;

  StartException(Exception cause) {
    super(cause.getMessage(), cause);
  }
}
