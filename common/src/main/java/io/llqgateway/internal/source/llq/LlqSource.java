package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.Watch;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/**
 * Follows questions at one LLQ server (RFC 8764), from one UDP port. Besides conforming servers it
 * copes with Apple's dnsextd, as docs/upstream-dnsextd.md describes.
 *
 * <p>Our own server is probed and audited for all questions in one bunch, because dnsextd holds its
 * events back until its input has been quiet for half a second.
 */
public final class LlqSource implements Source {
  private final LlqSourceContext server;
  private final Set<LlqWatch> followed = new LinkedHashSet<>();
  private final Alarm checkAlarm;
  private boolean closed;

  /** The exchange stays the caller's to close. */
  public LlqSource(Network network, DnsExchange exchange, SourceConfig config) {
    this(network, exchange, config, false);
  }

  /**
   * A source whose listeners know no answers from elsewhere. An empty ACK then removes nothing, so
   * it needs no ordinary query to confirm it.
   */
  public static LlqSource asOnlySource(Network network, DnsExchange exchange, SourceConfig config) {
    return new LlqSource(network, exchange, config, true);
  }

  private LlqSource(
      Network network, DnsExchange exchange, SourceConfig config, boolean onlySource) {
    Loop loop = network.loop();
    LlqTimeouts timing = new LlqTimeouts(config.policy().isConfigured(), config.checkInterval());
    server =
        new LlqSourceContext(
            loop,
            timing,
            new LlqChannel(network, config),
            new AuditQueries(loop, exchange, config, timing),
            config.observer(),
            onlySource);
    checkAlarm = new Alarm(loop, this::checkAll);
  }

  @Override
  public Watch open(Question question, SourceListener listener) {
    if (closed) {
      throw new IllegalStateException("the source is closed");
    }
    LlqWatch watch = new LlqWatch(server, question, listener, followed::remove);
    followed.add(watch);
    if (server.timing().own) {
      checkAlarm.setWithin(server.timing().interval);
    }
    watch.start();
    return watch;
  }

  @Override
  public void close() {
    closed = true;
    checkAlarm.cancel();
    server.lookups().stop();
    server.channel().stop();
    List.copyOf(followed).forEach(LlqWatch::close);
    server.channel().close();
  }

  private void checkAll() {
    if (!followed.isEmpty()) {
      checkAlarm.setIn(server.timing().interval);
      followed.forEach(LlqWatch::check);
    }
  }
}
