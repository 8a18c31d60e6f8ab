package io.llqgateway.internal.source;

import io.llqgateway.internal.dns.DnsName;
import org.jspecify.annotations.Nullable;

/**
 * Why a source cannot follow a question.
 *
 * @param reason one line for an operator, which names the cause
 * @param cut if the server refers the name to other servers, where their zone begins
 */
public record SourceOutage(Kind kind, String reason, @Nullable DnsName cut) {
  public SourceOutage(Kind kind, String reason) {
    this(kind, reason, null);
  }

  /** What the fault says about trying elsewhere. */
  public enum Kind {
    /** The server is silent, has gone away, or fails its lookups. */
    UNREACHABLE,
    /** The certificate does not prove the server's name. */
    UNTRUSTED,
    /** The server answers, but not in this protocol or not for this kind of question. */
    UNSUPPORTED,
    /** The server has no room for now. */
    FULL,
    /** The server says that the records rarely change, and that their TTLs rule. */
    STATIC,
    /** The server, or our own policy, will not serve this name. */
    REFUSED,
    /** The server has an older version of the zone than the answers that were reported. */
    BEHIND,
    /** The server is this gateway, or leads back to it. */
    LOOP
  }
}
