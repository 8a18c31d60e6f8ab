package io.llqgateway.client;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceEnvironment;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.source.discovery.DiscoveryRules;
import io.llqgateway.internal.source.discovery.DiscoverySource;
import io.llqgateway.internal.source.discovery.Resolver;
import io.llqgateway.internal.source.discovery.SystemResolvers;
import io.llqgateway.internal.source.llq.LlqSource;
import io.llqgateway.internal.source.push.PushSource;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The single-threaded core of {@link LiveDns}. It follows each question once, for all its
 * listeners.
 */
final class ClientCore {
  private final Map<Question, Followed> followed = new HashMap<>();
  private final Loop loop;
  private final DnsClient exchange;
  private final Source source;
  private List<InetSocketAddress> resolvers = List.of();
  private boolean closed;

  /** Follows questions at the server that the user named. */
  ClientCore(Network network, ServerUrl server, Duration checkInterval) {
    loop = network.loop();
    exchange = new DnsClient(network);
    source = new NamedServer(environment(network), server, checkInterval);
  }

  /** Follows each question wherever its zone says. */
  ClientCore(Network network, List<InetSocketAddress> resolvers, @Nullable Path trusted) {
    DiscoveryRules rules =
        new DiscoveryRules() {
          @Override
          public @Nullable Path trustedCertificates() {
            return trusted;
          }
        };
    this.resolvers = resolvers;
    loop = network.loop();
    exchange = new DnsClient(network);
    source =
        new DiscoverySource(
            environment(network),
            (query, callback) ->
                this.resolvers.isEmpty()
                    ? Callbacks.failLater(network.loop(), callback, SystemResolvers.NONE_YET)
                    : Resolver.of(network.loop(), exchange, this.resolvers).query(query, callback),
            rules,
            SourceKind::create,
            null);
  }

  private SourceEnvironment environment(Network network) {
    return new SourceEnvironment(network, exchange, SourceEnvironment.Role.CLIENT);
  }

  void setResolvers(List<InetSocketAddress> changed) {
    resolvers = changed;
    if (source instanceof DiscoverySource discovery) {
      discovery.resolversChanged();
    }
  }

  Loop loop() {
    return loop;
  }

  /** The listener gets the present state at once. It must not subscribe or cancel within a call. */
  Cancellable subscribe(Question question, Consumer<Snapshot<RecordSet>> listener) {
    if (closed) {
      return Cancellable.NONE;
    }
    Followed entry = followed.computeIfAbsent(question, Followed::new);
    entry.listeners.add(listener);
    listener.accept(entry.state);
    return () -> {
      if (entry.listeners.remove(listener)
          && entry.listeners.isEmpty()
          && followed.remove(question, entry)) {
        entry.watch.close();
      }
    };
  }

  void close() {
    closed = true;
    followed.clear();
    source.close();
    exchange.close();
  }

  /** One question with its listeners. */
  private final class Followed implements SourceListener {
    final Set<Consumer<Snapshot<RecordSet>>> listeners = new LinkedHashSet<>();
    final Watch watch;
    Snapshot<RecordSet> state = Snapshot.unknown();

    Followed(Question question) {
      watch = source.open(question, this);
    }

    @Override
    public void changed(RecordSet records) {
      SourceKind kind = watch.kind();
      Update.Via via =
          PushSource.KIND.equals(kind)
              ? Update.Via.PUSH
              : LlqSource.KIND.equals(kind) ? Update.Via.LLQ : Update.Via.POLLING;
      post(new Snapshot<>(records, via, null));
    }

    @Override
    public void lost(SourceOutage outage) {
      post(state.withOutage(outage));
    }

    private void post(Snapshot<RecordSet> now) {
      state = now;
      listeners.forEach(listener -> listener.accept(now));
    }
  }
}
