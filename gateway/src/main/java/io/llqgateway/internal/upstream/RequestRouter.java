package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.TsigKey;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.SerialCancellable;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.source.failover.LoopProbes;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.xbill.DNS.Rcode;

/**
 * Sends clients' queries, updates and NOTIFY messages to the upstreams that the {@link Router}
 * chooses.
 */
final class RequestRouter {
  private static final Logger LOG = LoggerFactory.getLogger(RequestRouter.class);

  /** Twice what one client may have waiting by default. */
  static final int ACTIVE_REQUESTS_PER_SERVER = 512;

  private static final Set<QueryResult.Kind> NOT_SERVED =
      Set.of(QueryResult.Kind.REFUSED, QueryResult.Kind.REFERRAL, QueryResult.Kind.LAME);

  private final Router router;
  private final RouterContext context;

  /** Clients' requests have their own sockets and queues, so that they cannot starve the feeds. */
  private final DnsClient exchange;

  private final UpstreamForwarder forwarder;
  private final LogLimiter<Integer> tsigLog;
  private final List<ServingForwarder> serving = new CopyOnWriteArrayList<>();

  RequestRouter(Router router, RouterContext context) {
    this.router = router;
    this.context = context;
    exchange = new DnsClient(context.environment.network(), ACTIVE_REQUESTS_PER_SERVER);
    forwarder = new UpstreamForwarder(context, exchange);
    tsigLog = new LogLimiter<>(context.loop);
  }

  DirectForwarder directFrom(Loop loop) {
    ServingForwarder direct = new ServingForwarder(router, context, loop);
    serving.add(direct);
    return direct;
  }

  Cancellable forward(
      DnsMessage query, int oldReplies, DnsExchange.Callback<UpstreamReply> callback) {
    Question question = query.questions().get(0);
    DnsName name = question.name();
    if (LoopProbes.isProbe(name)) {
      if (context.probes.cameBack(name)) {
        return Callbacks.failLater(context.loop, callback, "the query has come round a loop");
      }
      if (router.isOwnZone(name)) {
        // No device has this name, and the sender should not wait to learn that.
        DnsMessage denial = DnsMessage.of(query.id(), Header.QR | Header.AA, question, null);
        return context.loop.schedule(0, () -> callback.answered(UpstreamReply.current(denial)));
      }
      // A probe directly under the root is meant for the resolver itself.
      if (router.zoneOf(name) == null && name.labelCount() > 1) {
        return router.discovery.passProbe(
            query,
            Callbacks.of(
                reply -> callback.answered(UpstreamReply.current(reply)), callback::failed));
      }
    }
    ServedLinks.Served link = router.links.at(router.routeOf(question));
    if (link != null) {
      return link.source()
          .answer(
              question,
              Callbacks.of(
                  reply -> callback.answered(UpstreamReply.current(reply)), callback::failed));
    }
    DnsName routingName = router.routingName(question);
    return router.cachedZones.whenFollowed(
        new Question(routingName, question.type(), question.dnsClass()),
        () -> forwardTo(() -> router.groupOf(routingName), query, oldReplies, callback));
  }

  /** It takes the same way as a subscription does in {@link ChildZones}. */
  Cancellable forwardDelegated(
      DnsMessage query, int oldReplies, DnsExchange.Callback<UpstreamReply> callback) {
    Question question = query.questions().get(0);
    Supplier<Cancellable> askResolver =
        () -> forwardTo(router::resolvers, query, oldReplies, callback);
    if (router.groupAt(DnsName.ROOT) == null || DnsName.ROOT.equals(router.routeOf(question))) {
      return askResolver.get();
    }
    SerialCancellable steps = new SerialCancellable();
    Consumer<UpstreamReply> answered =
        reply -> {
          if (router.hasResolver()
              && NOT_SERVED.contains(QueryResult.of(0, question, reply.message()).kind())) {
            steps.now(askResolver.get());
          } else {
            callback.answered(reply);
          }
        };
    steps.now(
        forwardTo(
            () -> router.groupOf(DnsName.ROOT),
            query,
            oldReplies,
            Callbacks.of(answered, callback::failed)));
    return steps;
  }

  private Cancellable forwardTo(
      Supplier<ZoneUpstreams> servers,
      DnsMessage query,
      int oldReplies,
      DnsExchange.Callback<UpstreamReply> callback) {
    return router.awaitingAddress.after(
        servers,
        group ->
            forwarder.forward(
                group,
                query,
                oldReplies,
                Callbacks.of(
                    reply ->
                        callback.answered(
                            router.cachedZones.judge(reply.server(), reply.message())),
                    callback::failed)));
  }

  Cancellable relay(
      DnsName name, byte[] request, boolean overStream, DnsExchange.Callback<byte[]> callback) {
    if (router.isOwnZone(name)) {
      // A link takes no updates (RFC 8766 §6.4), and has no key for a signed query.
      return context.loop.schedule(
          0, () -> callback.answered(Header.bareResponse(request, Rcode.REFUSED)));
    }
    Runnable check = () -> router.concerning(name).forEach(upstream -> upstream.checkNow(name));
    return router.awaitingAddress.after(
        () -> router.groupOf(name),
        group -> forwarder.relay(group, name, request, overStream, check, callback));
  }

  byte @Nullable [] notified(IpEndpoint from, DnsMessage notify, byte[] bytes) {
    if (notify.questions().size() != 1) {
      return null;
    }
    Question question = notify.questions().get(0);
    List<Upstream> concerned = router.concerning(question.name());
    List<TsigKey> namedKeys =
        concerned.stream()
            .map(Upstream::key)
            .filter(Objects::nonNull)
            .filter(key -> key.isNamedIn(notify))
            .toList();
    TsigKey signer =
        namedKeys.stream()
            .filter(key -> key.verifies(bytes, context.loop))
            .findFirst()
            .orElse(null);
    DnsMessage response =
        DnsMessage.of(
            notify.id(),
            Header.responseFlags(notify.flags(), Rcode.NOERROR) | Header.AA,
            question,
            null);
    if (signer == null && !namedKeys.isEmpty()) {
      return reject(from, notify, bytes, namedKeys.get(0));
    }
    List<Upstream> senders =
        concerned.stream()
            .filter(
                each ->
                    (signer != null && signer.equals(each.key()))
                        || each.servers().stream().anyMatch(server -> server.isAt(from)))
            .toList();
    if (senders.isEmpty()) {
      return null;
    }
    for (Upstream upstream : senders) {
      context.meters.observer(upstream.spec().url().kind()).count(SourceObserver.Activity.NOTIFY);
      upstream.checkNow(question.name());
    }
    router.cachedZones.notified(question.name());
    if (signer != null) {
      return signer.signResponse(bytes, response.toBytes(), context.loop);
    }
    // With an unknown key the zone is still checked, because the same NOTIFY would do unsigned.
    return TsigKey.hasTsig(notify) ? reject(from, notify, bytes, null) : response.toBytes();
  }

  /**
   * NOTAUTH with the TSIG error (RFC 8945 §5.2). {@code key} is ours of that name, if there is one.
   */
  private byte @Nullable [] reject(
      IpEndpoint from, DnsMessage notify, byte[] bytes, @Nullable TsigKey key) {
    TsigRejection rejection = TsigRejection.of(bytes, key, context.loop);
    if (rejection != null && tsigLog.shouldLog(rejection.error())) {
      LOG.warn(
          "the NOTIFY for {} from {} fails TSIG with {}: {}",
          notify.questions().get(0).name(),
          from,
          Rcode.TSIGstring(rejection.error()),
          rejection.cause());
    }
    return rejection == null ? null : rejection.response();
  }

  void close() {
    exchange.close();
    serving.forEach(ServingForwarder::close);
  }
}
