package io.llqgateway.internal.server.llq.state;

import java.io.IOException;

/** The state file is corrupt, or was not written by the gateway. */
final class DamagedStateException extends IOException {
  private static final long serialVersionUID = 1L;

  DamagedStateException(String reason) {
    super(reason);
  }
}
