package io.llqgateway.internal.exchange;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.io.Cancellable;

/** Sends queries without blocking. It lives on one loop, and calls back once, never at once. */
public interface DnsExchange {
  /**
   * Asks with a random ID from a random port, retries, and turns to TCP or drops EDNS if it must.
   * The reply is whole and matches the question; it may have any RCODE.
   */
  Cancellable query(DnsServer server, DnsMessage query, Callback<DnsMessage> callback);

  /** The end of one request. */
  interface Callback<T> {
    void answered(T reply);

    void failed(String reason);
  }
}
