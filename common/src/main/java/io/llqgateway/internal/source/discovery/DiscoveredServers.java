package io.llqgateway.internal.source.discovery;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.failover.SharedSource;
import io.llqgateway.internal.source.poll.PollingRule;
import java.time.Duration;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The discovered servers in use: one source for each, shared by its questions. */
final class DiscoveredServers {
  private static final Duration UNUSED_INTERVAL = Duration.ofMinutes(15);

  private record InUse(DnsName zone, SharedSource sharedSource) {}

  private final DiscoverySources sources;
  private final DiscoveryRules rules;
  private final DnsExchange toResolver;
  private final Map<DiscoveredEndpoint, InUse> inUse = new LinkedHashMap<>();
  private final Map<PollingRule, SharedSource> pollers = new EnumMap<>(PollingRule.class);

  /** The task runs before each poll of a question. */
  DiscoveredServers(
      DiscoverySources sources,
      DiscoveryRules rules,
      Resolver resolver,
      Consumer<Question> beforePoll) {
    this.sources = sources;
    this.rules = rules;
    this.toResolver = new ResolverExchange(resolver);
    DnsExchange polls =
        new ResolverExchange(
            (query, callback) -> {
              beforePoll.accept(query.questions().get(0));
              return resolver.query(query, callback);
            });
    SourceConfig config = config(ResolverExchange.RESOLVER, ServerUrl.Scheme.DNS);
    for (PollingRule why : PollingRule.values()) {
      pollers.put(why, new SharedSource(() -> sources.polling(why, polls, config), () -> {}));
    }
  }

  SharedSource poller(PollingRule why) {
    return Objects.requireNonNull(pollers.get(why));
  }

  /** The server's carrier, which counts as in use once it is opened; null if there is no room. */
  @Nullable SharedSource sharedSource(DnsName zone, DiscoveredEndpoint endpoint) {
    InUse known = inUse.get(endpoint);
    if (known != null) {
      return known.sharedSource;
    }
    return inUse.size() < rules.maxServers() ? new Unopened(zone, endpoint).sharedSource : null;
  }

  boolean isAt(SharedSource sharedSource, DiscoveredEndpoint endpoint) {
    InUse known = inUse.get(endpoint);
    return known != null && known.sharedSource.equals(sharedSource);
  }

  DnsServer direct(DiscoveredEndpoint endpoint) {
    return new DnsServer(
        endpoint.address().toSocketAddress(),
        endpoint.service() == AdvertisedService.PUSH
            ? new TlsPeer(endpoint.host(), rules.trustedCertificates())
            : null);
  }

  List<DiscoverySource.Server> list() {
    List<DiscoverySource.Server> servers = new ArrayList<>();
    inUse.forEach(
        (endpoint, use) ->
            servers.add(
                new DiscoverySource.Server(
                    use.zone,
                    endpoint,
                    use.sharedSource.liveQuestions(),
                    use.sharedSource.isFailing())));
    return servers;
  }

  private SourceConfig config(DnsServer server, ServerUrl.Scheme scheme) {
    return new SourceConfig(
        server.address(),
        server.tls(),
        ResolverExchange.RESOLVER,
        false,
        UNUSED_INTERVAL,
        rules.observer(scheme));
  }

  private final class Unopened {
    private final DnsName zone;
    private final DiscoveredEndpoint endpoint;
    private final SharedSource sharedSource;

    Unopened(DnsName zone, DiscoveredEndpoint endpoint) {
      this.zone = zone;
      this.endpoint = endpoint;
      this.sharedSource = new SharedSource(this::open, () -> inUse.remove(endpoint));
    }

    private Source open() {
      inUse.put(endpoint, new InUse(zone, sharedSource));
      AdvertisedService service = endpoint.service();
      return new QuestionFilter(
          sources.subscribing(service, toResolver, config(direct(endpoint), service.scheme())));
    }
  }
}
