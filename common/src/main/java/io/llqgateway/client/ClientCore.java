package io.llqgateway.client;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.Watch;
import io.llqgateway.internal.source.discovery.DiscoveryRules;
import io.llqgateway.internal.source.discovery.DiscoverySource;
import io.llqgateway.internal.source.discovery.Resolver;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A client but for its threads: each question is followed once, however many want it. */
final class ClientCore {
  private record Followed(QuestionState topic, Watch watch) {}

  private final Map<Question, Followed> followed = new HashMap<>();
  private final DnsExchange exchange;
  private final Source source;
  private final Update.Via via;
  private boolean closed;

  /** Follows questions at the server that the user named. */
  ClientCore(Network network, ServerUrl server, Duration checkInterval) {
    exchange = new DnsClient(network);
    source = new NamedServer(network, exchange, server, checkInterval);
    via = server.scheme() == ServerUrl.Scheme.PUSH ? Update.Via.PUSH : Update.Via.LLQ;
  }

  /** Follows each question wherever its zone says. */
  ClientCore(Network network, List<InetSocketAddress> resolvers, @Nullable Path trusted) {
    Loop loop = network.loop();
    DiscoveryRules rules =
        new DiscoveryRules() {
          @Override
          public @Nullable Path trustedCertificates() {
            return trusted;
          }
        };
    exchange = new DnsClient(network);
    source =
        new DiscoverySource(
            loop,
            exchange,
            Resolver.of(loop, exchange, resolvers),
            rules,
            new LabelledSources(network, this::expect),
            null);
    via = Update.Via.POLLING;
  }

  void join(Question question, ListenerMailbox cursor) {
    if (!closed) {
      QuestionState topic = followed.computeIfAbsent(question, this::follow).topic();
      topic.cursors.add(cursor);
      cursor.wake(topic);
    }
  }

  void leave(Question question, ListenerMailbox cursor) {
    Followed entry = followed.get(question);
    if (entry != null && entry.topic.cursors.remove(cursor) && entry.topic.cursors.isEmpty()) {
      followed.remove(question);
      entry.watch.close();
    }
  }

  void close() {
    closed = true;
    followed.clear();
    source.close();
    exchange.close();
  }

  private Followed follow(Question question) {
    QuestionState topic = new QuestionState(via);
    return new Followed(topic, source.open(question, topic));
  }

  private void expect(Question question, Update.Via next) {
    Followed entry = followed.get(question);
    if (entry != null) {
      entry.topic.expect(next);
    }
  }
}
