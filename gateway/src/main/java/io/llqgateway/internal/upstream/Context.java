package io.llqgateway.internal.upstream;

import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.failover.Carrier;
import io.llqgateway.internal.failover.LoopProbes;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.limits.Policy;
import io.llqgateway.internal.poll.PollingRule;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.HostPort;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.zone.TsigKey;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** What the parts of one router share. */
final class Context {
  private record CarrierKey(
      ServerUrl.@Nullable Scheme scheme, SourceConfig config, String keyDigest) {}

  final Network network;
  final Loop loop;
  final DnsExchange exchange;
  final Policy policy;
  final SourceFactory sources;
  final UpstreamMeters meters;
  final LoopProbes probes;
  private final Map<CarrierKey, Carrier> carriers = new HashMap<>();

  Context(Network network, DnsExchange exchange, Policy policy, SourceFactory sources) {
    this.network = network;
    this.loop = network.loop();
    this.exchange = exchange;
    this.policy = policy;
    this.sources = sources;
    this.meters = new UpstreamMeters(policy.meters());
    this.probes = new LoopProbes(loop, exchange);
  }

  /** Retains the server's carrier. All zones share it, so that a server has one session. */
  Carrier following(ServerUrl url, SourceConfig config, UpstreamFiles files) {
    TsigKey key = files.key(url);
    return retain(
        new CarrierKey(url.scheme(), config, files.keyDigest(url)),
        () -> sources.following(url.scheme(), exchange, config, key));
  }

  /** Retains the carrier that polls the server. */
  Carrier polling(SourceConfig config) {
    return retain(
        new CarrierKey(null, config, ""),
        () -> sources.polling(PollingRule.INSTEAD_OF_LLQ, exchange, config));
  }

  /** Whether the settings show that we listen there. Anything subtler takes a probe. */
  boolean isSelf(IpEndpoint address, boolean tls) {
    for (HostPort listen : policy.get(tls ? Options.TLS_LISTEN : Options.LISTEN)) {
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

  private Carrier retain(CarrierKey key, Supplier<Source> maker) {
    Carrier carrier =
        carriers.computeIfAbsent(key, absent -> new Carrier(maker, () -> carriers.remove(key)));
    carrier.retain();
    return carrier;
  }
}
