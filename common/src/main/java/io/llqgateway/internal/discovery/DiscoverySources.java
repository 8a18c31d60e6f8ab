package io.llqgateway.internal.discovery;

import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.llq.LlqSource;
import io.llqgateway.internal.poll.PollingRule;
import io.llqgateway.internal.poll.PollingSource;
import io.llqgateway.internal.push.PushSource;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;

/** Makes the sources that discovery chooses among. */
public class DiscoverySources {
  protected final Network network;

  public DiscoverySources(Network network) {
    this.network = network;
  }

  public Source subscribing(Service service, DnsExchange exchange, SourceConfig config) {
    return switch (service) {
      case PUSH -> new PushSource(network, exchange, config);
      case LLQ -> new LlqSource(network, exchange, config);
    };
  }

  public Source polling(PollingRule rule, DnsExchange exchange, SourceConfig config) {
    return new PollingSource(network, exchange, config, rule);
  }
}
