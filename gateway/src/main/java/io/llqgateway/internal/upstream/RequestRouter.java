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
import io.llqgateway.internal.source.SourceObserver;
import io.llqgateway.internal.source.failover.LoopProbes;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;

/**
 * Sends clients' queries, updates and NOTIFY messages to the upstreams that the {@link Router}
 * chooses.
 */
final class RequestRouter {
  /** Twice what one client may have waiting by default. */
  private static final int ACTIVE_REQUESTS_PER_SERVER = 512;

  private final Router router;
  private final RouterContext context;

  /** Clients' requests have their own sockets and queues, so that they cannot starve the feeds. */
  private final DnsClient exchange;

  private final UpstreamForwarder forwarder;

  RequestRouter(Router router, RouterContext context) {
    this.router = router;
    this.context = context;
    exchange = new DnsClient(context.environment.network(), ACTIVE_REQUESTS_PER_SERVER);
    forwarder = new UpstreamForwarder(context, exchange);
  }

  Cancellable forward(DnsMessage query, DnsExchange.Callback<UpstreamReply> callback) {
    Question question = query.questions().get(0);
    DnsName name = question.name();
    if (LoopProbes.isProbe(name)) {
      if (context.probes.cameBack(name)) {
        return Callbacks.failLater(context.loop, callback, "the query has come round a loop");
      }
      // A probe directly under the root is meant for the resolver itself.
      if (router.zoneOf(name) == null && name.labelCount() > 1) {
        return router.discovery.passProbe(
            query,
            Callbacks.of(
                reply -> callback.answered(UpstreamReply.current(reply)), callback::failed));
      }
    }
    return router.cachedZones.whenFollowed(
        question,
        () ->
            router.awaitingAddress.after(
                () -> router.groupOf(name),
                group -> forwarder.forward(group, query, router.cachedZones::judge, callback)));
  }

  Cancellable relay(
      DnsName name, byte[] request, boolean overStream, DnsExchange.Callback<byte[]> callback) {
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
    TsigKey signer = null;
    boolean accepted = false;
    for (Upstream upstream : router.concerning(question.name())) {
      TsigKey key = upstream.key();
      boolean signed = key != null && notify.isSigned() && key.verifies(bytes, context.loop);
      if (signed || upstream.servers().stream().anyMatch(server -> server.isAt(from))) {
        signer = signed ? key : signer;
        accepted = true;
        context.meters.observer(upstream.spec().url().kind()).count(SourceObserver.Activity.NOTIFY);
        upstream.checkNow(question.name());
      }
    }
    if (!accepted) {
      return null;
    }
    router.cachedZones.notified(question.name());
    int flags = Header.responseFlags(notify.flags(), Rcode.NOERROR) | Header.AA;
    byte[] response = DnsMessage.of(notify.id(), flags, question, null).toBytes();
    return signer == null ? response : signer.signResponse(bytes, response, context.loop);
  }

  void close() {
    exchange.close();
  }
}
