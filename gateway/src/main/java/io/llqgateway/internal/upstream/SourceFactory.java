package io.llqgateway.internal.upstream;

import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.discovery.AdvertisedService;
import io.llqgateway.internal.source.discovery.DiscoverySources;
import io.llqgateway.internal.source.push.PushSource;
import io.llqgateway.internal.source.push.RecordMemoryQuota;
import io.llqgateway.internal.source.zone.TsigKey;
import io.llqgateway.internal.source.zone.ZoneSource;
import org.jspecify.annotations.Nullable;

/** Makes the sources that the router chooses among. */
class SourceFactory extends DiscoverySources {
  private final RecordMemoryQuota discoveredQuota = RecordMemoryQuota.forDiscoveredServers();

  SourceFactory(Network network) {
    super(network);
  }

  @Override
  public Source subscribing(AdvertisedService service, DnsExchange exchange, SourceConfig config) {
    return service == AdvertisedService.PUSH
        ? PushSource.inGateway(network, exchange, config, discoveredQuota)
        : super.subscribing(service, exchange, config);
  }

  /** The source for a configured server. */
  Source following(
      ServerUrl.Scheme scheme, DnsExchange exchange, SourceConfig config, @Nullable TsigKey key) {
    return switch (scheme) {
      case PUSH -> subscribing(AdvertisedService.PUSH, exchange, config);
      case LLQ -> subscribing(AdvertisedService.LLQ, exchange, config);
      case DNS -> new ZoneSource(network, exchange, config, key);
    };
  }
}
