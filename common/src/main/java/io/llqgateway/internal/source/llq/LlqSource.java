package io.llqgateway.internal.source.llq;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.LinkedMembers;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.Network;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceConfig;
import io.llqgateway.internal.source.SourceEnvironment;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.SourceKind.Trait;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.Watch;
import java.util.List;
import java.util.Set;
import org.xbill.DNS.DClass;

/**
 * Follows questions at one LLQ server (RFC 8764), from one UDP port. Besides conforming servers it
 * copes with Apple's dnsextd, as docs/upstream-dnsextd.md describes.
 *
 * <p>At a configured server all LLQs are refreshed and audited together, because dnsextd holds its
 * events back until its input has been quiet for half a second.
 */
public final class LlqSource implements Source {
  /** dnsextd notices only the updates that pass through it, and its TCP service does not work. */
  public static final SourceKind KIND =
      new SourceKind(
          "llq",
          5352,
          List.of("dns"),
          Set.of(
              Trait.SUBSCRIBES,
              Trait.POLLED_IF_DECLINED,
              Trait.TAKES_UPDATES,
              Trait.UPDATES_OVER_UDP),
          question -> !question.isAny() && question.dnsClass() == DClass.IN,
          LlqSource::new);

  private final LlqSourceContext server;
  private final LinkedMembers<LlqWatch> watches = new LinkedMembers<>();
  private final Alarm checkAlarm;
  private boolean closed;

  private LlqSource(SourceEnvironment environment, SourceConfig config) {
    Network network = environment.network();
    Loop loop = network.loop();
    // A client of one server holds no answers from elsewhere, so an empty ACK removes nothing.
    boolean onlySource =
        environment.role() == SourceEnvironment.Role.CLIENT && config.policy().isConfigured();
    DnsExchange exchange =
        onlySource && config.queries().address().equals(config.address())
            ? new EarlyTimeoutExchange(loop, environment.exchange())
            : environment.exchange();
    LlqTimeouts timeouts = new LlqTimeouts(config.policy(), config.checkInterval());
    server =
        new LlqSourceContext(
            loop,
            config.policy(),
            timeouts,
            new LlqChannel(network, config),
            new AuditQueries(loop, exchange, config, timeouts),
            config.observer(),
            watches,
            onlySource);
    checkAlarm = new Alarm(loop, this::checkAll);
  }

  @Override
  public Watch open(Question question, SourceListener listener) {
    if (closed) {
      throw new IllegalStateException("the source is closed");
    }
    LlqWatch watch = new LlqWatch(server, question, listener);
    watches.add(watch);
    if (server.policy().isConfigured()) {
      checkAlarm.setWithin(server.timeouts().interval);
    }
    watch.start();
    return watch;
  }

  @Override
  public void close() {
    closed = true;
    checkAlarm.cancel();
    server.audits().stop();
    server.channel().stop();
    watches.toList().forEach(LlqWatch::close);
    server.channel().close();
  }

  private void checkAll() {
    if (watches.size() > 0) {
      checkAlarm.setIn(server.timeouts().interval);
      watches.toList().forEach(LlqWatch::check);
    }
  }
}
