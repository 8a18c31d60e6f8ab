package io.llqgateway.internal.upstream;

import io.llqgateway.internal.discovery.DiscoverySources;
import io.llqgateway.internal.discovery.Service;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.push.Allowance;
import io.llqgateway.internal.push.PushSource;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.zone.TsigKey;
import io.llqgateway.internal.zone.ZoneSource;
import org.jspecify.annotations.Nullable;

/** Makes the sources that the router chooses among. */
class SourceFactory extends DiscoverySources {
  private final Allowance strangers = Allowance.forStrangers();

  SourceFactory(Network network) {
    super(network);
  }

  @Override
  public Source subscribing(Service service, DnsExchange exchange, SourceConfig config) {
    return service == Service.PUSH
        ? PushSource.inGateway(network, exchange, config, strangers)
        : super.subscribing(service, exchange, config);
  }

  /** The source for a configured server. */
  Source following(
      ServerUrl.Scheme scheme, DnsExchange exchange, SourceConfig config, @Nullable TsigKey key) {
    return switch (scheme) {
      case PUSH -> subscribing(Service.PUSH, exchange, config);
      case LLQ -> subscribing(Service.LLQ, exchange, config);
      case DNS -> new ZoneSource(network, exchange, config, key);
    };
  }
}
