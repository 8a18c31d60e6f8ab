package io.llqgateway.client;

import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.failover.Carrier;
import io.llqgateway.internal.failover.Follower;
import io.llqgateway.internal.failover.Pacer;
import io.llqgateway.internal.failover.Planner;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.llq.LlqSource;
import io.llqgateway.internal.push.PushSource;
import io.llqgateway.internal.source.HostPort;
import io.llqgateway.internal.source.Loss;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.wire.Question;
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
final class NamedServer implements Source, Planner {
  private static final Duration LOOKUP_GAP = Duration.ofSeconds(5);
  private static final int MAX_ADDRESSES = 4;

  private final Network network;
  private final DnsExchange exchange;
  private final ServerUrl url;
  private final Duration checkInterval;
  private final Pacer pacer;
  private final Alarm lookupAlarm;
  private final Set<Follower> followers = new LinkedHashSet<>();
  private Map<SourceConfig, Carrier> carriers = Map.of();
  private @Nullable Loss unknownHost;

  NamedServer(Network network, DnsExchange exchange, ServerUrl url, Duration checkInterval) {
    this.network = network;
    this.exchange = exchange;
    this.url = url;
    this.checkInterval = checkInterval;
    pacer = new Pacer(network.loop());
    lookupAlarm = new Alarm(network.loop(), this::lookUp);
  }

  @Override
  public Watch open(Question question, SourceListener listener) {
    Follower follower = new Follower(question, listener, this, pacer);
    followers.add(follower);
    if (carriers.isEmpty()) {
      lookupAlarm.setWithin(0);
    } else {
      follower.start();
    }
    return follower;
  }

  @Override
  public void close() {
    lookupAlarm.cancel();
    List.copyOf(followers).forEach(Follower::close);
  }

  @Override
  public Plan plan(Follower follower) {
    // A certificate that fails at one address says more than silence at another.
    Loss excuse =
        carriers.values().stream()
            .map(follower::lossAt)
            .filter(loss -> loss != null && loss.kind() != Loss.Kind.UNREACHABLE)
            .findFirst()
            .orElse(carriers.isEmpty() ? unknownHost : null);
    return new Plan(List.copyOf(carriers.values()), excuse);
  }

  @Override
  public void observed(Follower follower, Carrier carrier, Sign sign) {
    if (sign == Sign.LOSS) {
      lookupAlarm.setWithin(LOOKUP_GAP.toNanos());
    }
  }

  @Override
  public void closed(Follower follower) {
    followers.remove(follower);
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
          } else if (!followers.isEmpty()) {
            unknownHost =
                new Loss(Loss.Kind.UNREACHABLE, "no address was found for " + server.host());
            lookupAlarm.setIn(LOOKUP_GAP);
            followers.forEach(Follower::reviewSoon);
          }
        });
  }

  private void use(List<InetSocketAddress> addresses, @Nullable DnsServer dns) {
    Map<SourceConfig, Carrier> found = new LinkedHashMap<>();
    for (InetSocketAddress address : addresses) {
      DnsServer queries = dns == null ? new DnsServer(address, url.tls()) : dns;
      SourceConfig config =
          new SourceConfig(address, url.tls(), queries, true, checkInterval, SourceObserver.NONE);
      found.put(config, carriers.getOrDefault(config, new Carrier(() -> source(config), () -> {})));
    }
    if (!found.keySet().equals(carriers.keySet())) {
      carriers = found;
      followers.forEach(Follower::reviewSoon);
    }
  }

  private Source source(SourceConfig config) {
    return url.scheme() == ServerUrl.Scheme.PUSH
        ? new PushSource(network, exchange, config)
        : LlqSource.asOnlySource(
            network,
            url.dns() == null ? new ImpatientExchange(network.loop(), exchange) : exchange,
            config);
  }
}
