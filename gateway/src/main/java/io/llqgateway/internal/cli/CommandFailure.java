package io.llqgateway.internal.cli;

/** An expected failure. Its message is printed as one line, and the exit status is 1. */
public final class CommandFailure extends RuntimeException {
  private static final long serialVersionUID = 1;

  public CommandFailure(String message) {
    super(message);
  }

  public CommandFailure(String message, Throwable cause) {
    super(message, cause);
  }
}
