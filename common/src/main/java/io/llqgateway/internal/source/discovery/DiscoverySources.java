package io.llqgateway.internal.source.discovery;

import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.llq.LlqSource;
import io.llqgateway.internal.source.poll.PollingRule;
import io.llqgateway.internal.source.poll.PollingSource;
import io.llqgateway.internal.source.push.PushSource;

/** Makes the sources that discovery chooses among. */
public class DiscoverySources {
  protected final Network network;

  public DiscoverySources(Network network) {
    this.network = network;
  }

  public Source subscribing(AdvertisedService service, DnsExchange exchange, SourceConfig config) {
    return switch (service) {
      case PUSH -> new PushSource(network, exchange, config);
      case LLQ -> new LlqSource(network, exchange, config);
    };
  }

  public Source polling(PollingRule rule, DnsExchange exchange, SourceConfig config) {
    return new PollingSource(network, exchange, config, rule);
  }
}
