package io.llqgateway.internal.upstream;

import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.HostPort;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.failover.LoopProbes;
import io.llqgateway.internal.source.failover.SharedSource;
import io.llqgateway.internal.source.poll.PollingRule;
import io.llqgateway.internal.source.zone.TsigKey;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** What the parts of one router share. */
final class RouterContext {
  private record SourceKey(
      ServerUrl.@Nullable Scheme scheme, SourceConfig config, String keyDigest) {}

  final Network network;
  final Loop loop;
  final DnsExchange exchange;
  final GatewayContext gateway;
  final SourceFactory sources;
  final UpstreamMeters meters;
  final LoopProbes probes;
  private final Map<SourceKey, SharedSource> sharedSources = new HashMap<>();

  RouterContext(
      Network network, DnsExchange exchange, GatewayContext gateway, SourceFactory sources) {
    this.network = network;
    this.loop = network.loop();
    this.exchange = exchange;
    this.gateway = gateway;
    this.sources = sources;
    this.meters = new UpstreamMeters(gateway.meters());
    this.probes = new LoopProbes(loop, exchange);
  }

  /** Retains the server's carrier. All zones share it, so that a server has one session. */
  SharedSource following(ServerUrl url, SourceConfig config, UpstreamFiles files) {
    TsigKey key = files.key(url);
    return retain(
        new SourceKey(url.scheme(), config, files.keyDigest(url)),
        () -> sources.following(url.scheme(), exchange, config, key));
  }

  /** Retains the carrier that polls the server. */
  SharedSource polling(SourceConfig config) {
    return retain(
        new SourceKey(null, config, ""),
        () -> sources.polling(PollingRule.INSTEAD_OF_LLQ, exchange, config));
  }

  /** Whether the settings show that we listen there. Anything subtler takes a probe. */
  boolean isSelf(IpEndpoint address, boolean tls) {
    for (HostPort listen : gateway.get(tls ? Options.TLS_LISTEN : Options.LISTEN)) {
      InetSocketAddress bound = listen.literal();
      if (bound != null && bound.getPort() == address.port()) {
        IpEndpoint own = IpEndpoint.of(bound);
        boolean everywhere =
            bound.getAddress().isAnyLocalAddress() && own.isIpv4() == address.isIpv4();
        // Other loopback addresses are not bound unless an interface has them.
        boolean local = address.isLoopback() && (address.low() & 0xffffff) == 1;
        if (own.equals(address) || (everywhere && local)) {
          return true;
        }
      }
    }
    return false;
  }

  private SharedSource retain(SourceKey key, Supplier<Source> maker) {
    SharedSource sharedSource =
        sharedSources.computeIfAbsent(
            key, absent -> new SharedSource(maker, () -> sharedSources.remove(key)));
    sharedSource.retain();
    return sharedSource;
  }
}
