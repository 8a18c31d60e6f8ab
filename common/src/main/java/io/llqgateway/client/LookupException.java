package io.llqgateway.client;

import java.io.IOException;

/** A lookup has no result. That says nothing about whether there are records. */
public final class LookupException extends IOException {
  private static final long serialVersionUID = 1;

  private final Outage.Kind kind;

  LookupException(Outage outage) {
    super(outage.reason());
    kind = outage.kind();
  }

  /** The kind of the last outage. The message is its reason. */
  public Outage.Kind kind() {
    return kind;
  }
}
