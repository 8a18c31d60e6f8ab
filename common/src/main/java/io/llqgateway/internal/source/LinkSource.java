package io.llqgateway.internal.source;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Cancellable;

/** A source that is the authority for its zone, and so answers ordinary queries too. */
public interface LinkSource extends Source {
  /**
   * Calls back once, never at once. The reply is whole, and is as new as anything that a watch
   * reports.
   */
  Cancellable answer(Question question, DnsExchange.Callback<DnsMessage> callback);

  /** The {@link GatewayIdentity} may have changed. */
  void identityChanged();
}
