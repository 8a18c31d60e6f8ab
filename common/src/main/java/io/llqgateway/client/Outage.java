package io.llqgateway.client;

import io.llqgateway.internal.dns.Presentation;
import io.llqgateway.internal.source.SourceOutage;

/** Why changes may be going unnoticed. */
public final class Outage {
  /** The kind of fault. Later versions may add to these. */
  public enum Kind {
    /** The server is silent, has gone away, or fails its lookups. */
    UNREACHABLE,
    /** The server's certificate is not accepted. */
    UNTRUSTED,
    /** The server answers, but not in this protocol or not for this type. */
    UNSUPPORTED,
    /** The server has no room for now. */
    FULL,
    /** An LLQ server says that the records rarely change. It is not asked again. */
    STATIC,
    /** The server will not serve this name or this client, or the name's aliases have no end. */
    REFUSED
  }

  private final Kind kind;
  private final String reason;

  Outage(SourceOutage outage) {
    this.kind =
        switch (outage.kind()) {
          case UNREACHABLE, BEHIND -> Kind.UNREACHABLE;
          case UNTRUSTED -> Kind.UNTRUSTED;
          case UNSUPPORTED -> Kind.UNSUPPORTED;
          case FULL -> Kind.FULL;
          case STATIC -> Kind.STATIC;
          case REFUSED, LOOP -> Kind.REFUSED;
        };
    this.reason = Presentation.safe(outage.reason());
  }

  /** For a program to act on. */
  public Kind kind() {
    return kind;
  }

  /** One line for people. Its wording may change. */
  public String reason() {
    return reason;
  }

  @Override
  public String toString() {
    return kind + ": " + reason;
  }
}
