package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.failover.LoopProbes;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * One serving loop's queries to {@code dns://} upstreams and resolvers, with sockets of its own.
 * Health, metrics and the following of zones stay on the core loop, which learns of each reply a
 * moment later.
 */
final class ServingForwarder implements DirectForwarder {
  private final Router router;
  private final Loop loop;
  private final DnsClient exchange;
  private final TaskBatches toCore;
  private final UpstreamForwarder forwarder;

  ServingForwarder(Router router, RouterContext context, Loop loop) {
    this.router = router;
    this.loop = loop;
    exchange =
        new DnsClient(
            context.environment.network().on(loop), RequestRouter.ACTIVE_REQUESTS_PER_SERVER);
    toCore = new TaskBatches(loop, context.loop);
    forwarder = new UpstreamForwarder(context, exchange, loop, toCore);
  }

  @Override
  public @Nullable Route route(Question question) {
    DnsName name = router.routingName(question);
    ZoneUpstreams group = router.groupOf(name);
    boolean direct =
        isPlainAndWorking(group)
            && !toCore.isBacklogged()
            && !LoopProbes.isProbe(question.name())
            && !router.isOwnZone(name)
            && router.cachedZones.mayAskAtOnce(
                new Question(name, question.type(), question.dnsClass()));
    return direct
        ? (query, ended, takeHere, onCore) -> forward(group, query, ended, takeHere, onCore)
        : null;
  }

  /**
   * Servers that take subscriptions allow few connections, and their names tend to have feeds. For
   * one that needs a connection for each query, the core loop alone keeps the limit.
   */
  private boolean isPlainAndWorking(ZoneUpstreams group) {
    boolean working = false;
    for (Upstream upstream : group.upstreams()) {
      if (upstream.spec().url().kind().has(SourceKind.Trait.SUBSCRIBES)) {
        return false;
      }
      for (UpstreamServer server : upstream.servers()) {
        if (!exchange.pipelines(server.queries())) {
          return false;
        }
        working |= server.health().state() != HealthCheck.State.DOWN && !server.isLooping();
      }
    }
    return working;
  }

  private void forward(
      ZoneUpstreams group,
      DnsMessage query,
      Runnable ended,
      Predicate<DnsMessage> takeHere,
      DnsExchange.Callback<UpstreamReply> onCore) {
    forwarder.forward(
        group,
        query,
        0,
        Callbacks.of(
            reply -> {
              ended.run();
              answered(reply.server(), reply.message(), takeHere, onCore);
            },
            reason -> {
              ended.run();
              toCore.executePromptly(() -> onCore.failed(reason));
            }));
  }

  private void answered(
      UpstreamServer server,
      DnsMessage reply,
      Predicate<DnsMessage> takeHere,
      DnsExchange.Callback<UpstreamReply> onCore) {
    CachedZones zones = router.cachedZones;
    if (!zones.isSurelyCurrent(server, reply) || !takeHere.test(reply)) {
      toCore.executePromptly(() -> onCore.answered(zones.judge(server, reply)));
    } else if (server.followsZones()) {
      toCore.execute(() -> zones.judgeLate(server, reply));
    }
  }

  /** Any loop may call. */
  void close() {
    loop.execute(exchange::close);
  }
}
