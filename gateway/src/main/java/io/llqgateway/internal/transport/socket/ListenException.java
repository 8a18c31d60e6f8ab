package io.llqgateway.internal.transport.socket;

import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.io.netty.ErrorMessages;
import java.io.IOException;
import java.net.InetSocketAddress;

/** The listeners cannot start. The message is one line that names the cause. */
public final class ListenException extends Exception {
  /** The system's error text for an address that is not, or not yet, on this machine. */
  public static final String NOT_ASSIGNED = "assign requested address";

  private static final long serialVersionUID = 1;

  ListenException(String message, Throwable cause) {
    super(message, cause);
  }

  ListenException(String message) {
    super(message);
  }

  public static ListenException of(IOException fault) {
    return new ListenException(String.valueOf(fault.getMessage()), fault);
  }

  public static ListenException cannotBind(
      String protocol, InetSocketAddress address, Throwable cause) {
    String reason = ErrorMessages.describe(cause);
    if (reason.contains(NOT_ASSIGNED)) {
      reason = "this machine has no such address";
    } else if (reason.contains("permission denied") && address.getPort() < 1024) {
      reason += " (a port below 1024 needs CAP_NET_BIND_SERVICE)";
    }
    return new ListenException(
        "cannot listen on " + IpLiterals.describe(address) + " (" + protocol + "): " + reason,
        cause);
  }
}
