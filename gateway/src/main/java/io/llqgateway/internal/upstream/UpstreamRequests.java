package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.source.ZoneChange;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Takes clients' ordinary requests to the upstreams. It lives on the core loop, except where a
 * method says otherwise.
 */
public interface UpstreamRequests {
  /** Whether ordinary queries for the name have somewhere to go. Any loop may call. */
  boolean canForward(DnsName name);

  /**
   * Sends an ordinary query of one question to a server for its name, and to the next on failure.
   */
  Cancellable forward(DnsMessage query, DnsExchange.Callback<UpstreamReply> callback);

  /** Sets who learns of changes in the zones of forwarded answers, before any feed reports them. */
  default void onZoneChange(Consumer<ZoneChange> listener) {}

  /**
   * Relays a signed query or an update, byte for byte. After an update the zone is checked at once.
   */
  Cancellable relay(
      DnsName name, byte[] request, boolean overStream, DnsExchange.Callback<byte[]> callback);

  /** Acts on a NOTIFY and returns the response; null if no upstream owns that address or key. */
  byte @Nullable [] notified(IpEndpoint from, DnsMessage notify, byte[] bytes);
}
