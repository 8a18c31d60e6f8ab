package io.llqgateway.internal.dns;

/** Bytes from a peer are not what the protocol allows. */
public final class MalformedMessageException extends Exception {
  private static final long serialVersionUID = 1L;

  public MalformedMessageException(String reason) {
    // No stack trace: a flood of junk must stay cheap.
    super(reason, null, false, false);
  }
}
