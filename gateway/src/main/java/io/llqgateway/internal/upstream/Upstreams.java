package io.llqgateway.internal.upstream;

import io.llqgateway.internal.answers.feed.Coverage;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.source.Source;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** All upstreams as one source. It lives on the core loop, except where a method says otherwise. */
public interface Upstreams extends Source {
  /** Any loop may call. */
  Coverage coverage(Question question);

  /** Whether ordinary queries for the name have somewhere to go. Any loop may call. */
  boolean canForward(DnsName name);

  /**
   * Sends an ordinary query of one question to a server for its name, and to the next on failure.
   */
  Cancellable forward(DnsMessage query, DnsExchange.Callback<DnsMessage> callback);

  /**
   * Relays a signed query or an update, byte for byte. After an update the zone is checked at once.
   */
  Cancellable relay(
      DnsName name, byte[] request, boolean overStream, DnsExchange.Callback<byte[]> callback);

  /** Acts on a NOTIFY and returns the response; null if no upstream owns that address or key. */
  byte @Nullable [] notified(IpEndpoint from, DnsMessage notify, byte[] bytes);

  /**
   * Applies the current settings. Open watches move to their new servers without a false change.
   */
  void reconfigure();

  List<UpstreamStatus> status();
}
