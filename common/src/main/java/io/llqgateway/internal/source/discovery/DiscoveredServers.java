package io.llqgateway.internal.source.discovery;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.io.TlsPeer;
import io.llqgateway.internal.source.ServerPolicy;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceEnvironment;
import io.llqgateway.internal.source.SourceFactory;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.failover.SharedSource;
import io.llqgateway.internal.source.poll.PollingRule;
import io.llqgateway.internal.source.poll.PollingSource;
import io.llqgateway.internal.source.zone.ZoneSource;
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

  private final SourceFactory sources;
  private final DiscoveryRules rules;
  private final SourceEnvironment environment;
  private final Map<DiscoveredEndpoint, InUse> inUse = new LinkedHashMap<>();
  private final Map<PollingRule, SharedSource> pollers = new EnumMap<>(PollingRule.class);

  /** The task runs before each poll of a question. */
  DiscoveredServers(
      SourceEnvironment environment,
      SourceFactory sources,
      DiscoveryRules rules,
      Resolver resolver,
      Consumer<Question> beforePoll) {
    this.sources = sources;
    this.rules = rules;
    this.environment = environment.withExchange(resolver.asExchange());
    DnsExchange polls =
        (server, query, callback) -> {
          beforePoll.accept(query.questions().get(0));
          return resolver.query(query, callback);
        };
    SourceConfig config = config(Resolver.SERVER, ZoneSource.KIND);
    for (PollingRule why : PollingRule.values()) {
      pollers.put(
          why,
          new SharedSource(
              ZoneSource.KIND,
              config.address(),
              () -> new PollingSource(environment.network(), polls, config, why),
              () -> {}));
    }
  }

  SharedSource poller(PollingRule why) {
    return Objects.requireNonNull(pollers.get(why));
  }

  void pollNow() {
    pollers.values().forEach(poller -> poller.checkNow(DnsName.ROOT));
  }

  /** The server's source, which counts as in use once it is opened; null if there is no room. */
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
        endpoint.service().kind().has(SourceKind.Trait.TLS)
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

  private SourceConfig config(DnsServer server, SourceKind kind) {
    return new SourceConfig(
        server.address(),
        server.tls(),
        Resolver.SERVER,
        ServerPolicy.DISCOVERED,
        UNUSED_INTERVAL,
        rules.observer(kind));
  }

  private final class Unopened {
    private final DnsName zone;
    private final DiscoveredEndpoint endpoint;
    private final SharedSource sharedSource;

    Unopened(DnsName zone, DiscoveredEndpoint endpoint) {
      this.zone = zone;
      this.endpoint = endpoint;
      this.sharedSource =
          new SharedSource(
              endpoint.service().kind(),
              direct(endpoint).address(),
              this::open,
              () -> inUse.remove(endpoint));
    }

    private Source open() {
      inUse.put(endpoint, new InUse(zone, sharedSource));
      SourceKind kind = endpoint.service().kind();
      return sources.create(kind, environment, config(direct(endpoint), kind));
    }
  }
}
