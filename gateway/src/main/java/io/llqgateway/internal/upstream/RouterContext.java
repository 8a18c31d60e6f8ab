package io.llqgateway.internal.upstream;

import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.HostPort;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceEnvironment;
import io.llqgateway.internal.source.SourceFactory;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.failover.LoopProbes;
import io.llqgateway.internal.source.failover.SharedSource;
import io.llqgateway.internal.source.poll.PollingSource;
import io.llqgateway.internal.source.zone.ZoneSource;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Supplier;

/** What the parts of one router share. */
final class RouterContext {
  /** A poller and a {@code dns://} source may have the same kind and configuration. */
  private record SourceKey(SourceKind kind, SourceConfig config, boolean poller) {}

  final SourceEnvironment environment;
  final Loop loop;
  final GatewayContext gateway;
  final UpstreamMeters meters;
  final TrafficMeters traffic;
  final LoopProbes probes;
  private final SourceFactory sources;
  private final Map<SourceKey, SharedSource> sharedSources = new HashMap<>();

  RouterContext(
      Network network, DnsExchange exchange, GatewayContext gateway, SourceFactory sources) {
    this.traffic = new TrafficMeters(network.loop(), gateway.meters());
    this.environment =
        new SourceEnvironment(network, traffic.around(exchange), SourceEnvironment.Role.GATEWAY)
            .withKeepaliveInterval(() -> gateway.get(Options.KEEPALIVE_INTERVAL));
    this.loop = network.loop();
    this.gateway = gateway;
    this.sources = sources;
    this.meters = new UpstreamMeters(gateway.meters());
    this.probes = new LoopProbes(loop, exchange);
  }

  /** Retains the server's source. All zones share it, so that a server has one session. */
  SharedSource following(SourceKind kind, SourceConfig config) {
    return retain(
        new SourceKey(kind, config, false), () -> sources.create(kind, environment, config));
  }

  /** Retains the source that polls the server. */
  SharedSource polling(SourceConfig config) {
    return retain(
        new SourceKey(ZoneSource.KIND, config, true),
        () -> new PollingSource(environment.network(), environment.exchange(), config));
  }

  /** Whether the settings show that we listen there. Other loops are found by a loop probe. */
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
    SharedSource shared =
        sharedSources.computeIfAbsent(
            key,
            absent ->
                new SharedSource(
                    key.kind, key.config.address(), maker, () -> sharedSources.remove(key)));
    shared.retain();
    return shared;
  }
}
