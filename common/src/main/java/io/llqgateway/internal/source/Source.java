package io.llqgateway.internal.source;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;

/**
 * Follows questions at some server. It lives on one loop, knows nothing of clients, and never calls
 * a listener within {@link #open} or after {@link Watch#close}.
 */
public interface Source {
  /**
   * Starts following the question, and keeps trying, as the protocol allows, until the watch is
   * closed. The caller opens each question at most once at a time.
   */
  Watch open(Question question, SourceListener listener);

  /** The zone at or above the name may have changed, as a NOTIFY or a relayed update suggests. */
  default void checkNow(DnsName name) {}

  /** Ends every watch, tells the server so, and frees the sockets. */
  void close();
}
