package io.llqgateway.client;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.source.HostPort;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.source.failover.FailoverScheduler;
import io.llqgateway.internal.source.failover.FailoverWatch;
import io.llqgateway.internal.source.failover.SharedSource;
import io.llqgateway.internal.source.failover.SourceSelector;
import io.llqgateway.internal.source.llq.LlqSource;
import io.llqgateway.internal.source.push.PushSource;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The server that the user named, at whichever of its addresses works. It counts as our own, so it
 * is probed and retried within seconds. Its name is looked up again after a loss, as it may have
 * moved.
 */
final class NamedServer implements Source, SourceSelector {
  private static final Duration LOOKUP_GAP = Duration.ofSeconds(5);
  private static final int MAX_ADDRESSES = 4;

  private final Network network;
  private final DnsExchange exchange;
  private final ServerUrl url;
  private final Duration checkInterval;
  private final FailoverScheduler scheduler;
  private final Alarm lookupAlarm;
  private final Set<FailoverWatch> failovers = new LinkedHashSet<>();
  private Map<SourceConfig, SharedSource> sharedSources = Map.of();
  private @Nullable SourceOutage unknownHost;

  NamedServer(Network network, DnsExchange exchange, ServerUrl url, Duration checkInterval) {
    this.network = network;
    this.exchange = exchange;
    this.url = url;
    this.checkInterval = checkInterval;
    scheduler = new FailoverScheduler(network.loop());
    lookupAlarm = new Alarm(network.loop(), this::lookUp);
  }

  @Override
  public Watch open(Question question, SourceListener listener) {
    FailoverWatch failover = new FailoverWatch(question, listener, this, scheduler);
    failovers.add(failover);
    if (sharedSources.isEmpty()) {
      lookupAlarm.setWithin(0);
    } else {
      failover.start();
    }
    return failover;
  }

  @Override
  public void close() {
    lookupAlarm.cancel();
    List.copyOf(failovers).forEach(FailoverWatch::close);
  }

  @Override
  public Plan plan(FailoverWatch failover) {
    // A certificate that fails at one address says more than silence at another.
    SourceOutage unavailableReason =
        sharedSources.values().stream()
            .map(failover::outageAt)
            .filter(outage -> outage != null && outage.kind() != SourceOutage.Kind.UNREACHABLE)
            .findFirst()
            .orElse(sharedSources.isEmpty() ? unknownHost : null);
    return new Plan(List.copyOf(sharedSources.values()), unavailableReason);
  }

  @Override
  public void observed(FailoverWatch failover, SharedSource sharedSource, Outcome outcome) {
    if (outcome == Outcome.LOSS) {
      lookupAlarm.setWithin(LOOKUP_GAP.toNanos());
    }
  }

  @Override
  public void closed(FailoverWatch failover) {
    failovers.remove(failover);
  }

  private void lookUp() {
    HostPort dns = url.dns();
    resolve(
        url.server(),
        servers -> {
          if (dns == null) {
            use(servers, null);
          } else {
            resolve(dns, found -> use(servers, DnsServer.plain(found.get(0))));
          }
        });
  }

  private void resolve(HostPort server, Consumer<List<InetSocketAddress>> found) {
    network.resolve(
        server.host(),
        addresses -> {
          if (!addresses.isEmpty()) {
            found.accept(
                addresses.stream()
                    .limit(MAX_ADDRESSES)
                    .map(each -> new InetSocketAddress(each, server.port()))
                    .toList());
          } else if (!failovers.isEmpty()) {
            unknownHost =
                new SourceOutage(
                    SourceOutage.Kind.UNREACHABLE, "no address was found for " + server.host());
            lookupAlarm.setIn(LOOKUP_GAP);
            failovers.forEach(FailoverWatch::reviewSoon);
          }
        });
  }

  private void use(List<InetSocketAddress> addresses, @Nullable DnsServer dns) {
    Map<SourceConfig, SharedSource> found = new LinkedHashMap<>();
    for (InetSocketAddress address : addresses) {
      DnsServer queries = dns == null ? new DnsServer(address, url.tls()) : dns;
      SourceConfig config =
          new SourceConfig(address, url.tls(), queries, true, checkInterval, SourceObserver.NONE);
      found.put(
          config,
          sharedSources.getOrDefault(config, new SharedSource(() -> source(config), () -> {})));
    }
    if (!found.keySet().equals(sharedSources.keySet())) {
      sharedSources = found;
      failovers.forEach(FailoverWatch::reviewSoon);
    }
  }

  private Source source(SourceConfig config) {
    return url.scheme() == ServerUrl.Scheme.PUSH
        ? new PushSource(network, exchange, config)
        : LlqSource.asOnlySource(
            network,
            url.dns() == null ? new EarlyTimeoutExchange(network.loop(), exchange) : exchange,
            config);
  }
}
