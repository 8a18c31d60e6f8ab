package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.exchange.DnsClient;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.DnsServer;
import io.llqgateway.internal.exchange.HedgedRequest;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.failover.LoopProbes;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.function.BiFunction;
import java.util.function.ToIntFunction;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Type;

/** Sends clients' queries and updates to the servers of a group, from one loop. */
final class UpstreamForwarder {

  /** dnsextd reads no more over UDP. */
  private static final int MAX_UDP_UPDATE = 8192;

  /** A reply and the server that gave it. */
  record ServerReply(UpstreamServer server, DnsMessage message) {}

  private record Relayed(ByteBuffer request, boolean overStream) {}

  private final Loop loop;
  private final Executor toCore;
  private final DnsClient exchange;
  private final DnsExchange metered;
  private final DnsExchange proxyAware;
  private final Map<Relayed, Relay> relays = new HashMap<>();

  /** For the core loop. */
  UpstreamForwarder(RouterContext context, DnsClient exchange) {
    this(context, exchange, context.loop, Runnable::run);
  }

  /**
   * For any loop. What it learns of the servers goes through {@code toCore}, as the core loop owns
   * them.
   */
  UpstreamForwarder(RouterContext context, DnsClient exchange, Loop loop, Executor toCore) {
    this.exchange = exchange;
    this.loop = loop;
    this.toCore = toCore;
    metered = context.traffic.around(exchange, toCore);
    proxyAware = context.traffic.around(new ProxyAwareExchange(loop, exchange), toCore);
  }

  Cancellable forward(
      ZoneUpstreams group, DnsMessage query, DnsExchange.Callback<DnsMessage> callback) {
    return forward(
        group,
        query,
        0,
        Callbacks.of(reply -> callback.answered(reply.message()), callback::failed));
  }

  /** Begins {@code skip} places down the list of servers that are not down, and wraps around. */
  Cancellable forward(
      ZoneUpstreams group, DnsMessage query, int skip, DnsExchange.Callback<ServerReply> callback) {
    Question question = query.questions().get(0);
    boolean probe = LoopProbes.isProbe(question.name());
    List<UpstreamServer> servers = probe ? group.forProbe(question) : group.ranked(question);
    if (skip > 0) {
      servers = new ArrayList<>(servers);
      int working =
          (int)
              servers.stream()
                  .takeWhile(each -> each.health().state() != HealthCheck.State.DOWN)
                  .count();
      Collections.rotate(servers.subList(0, working), -skip);
    }
    return attempt(
        group,
        servers,
        (server, result) ->
            (probe || !server.kind().has(SourceKind.Trait.SUBSCRIBES) ? metered : proxyAware)
                .query(
                    probe ? server.direct() : server.queries(),
                    query,
                    Callbacks.of(
                        reply -> {
                          result.answered(new ServerReply(server, reply));
                          toCore.execute(() -> server.replied(question, reply));
                        },
                        result::failed)),
        reply -> reply.message().rcode(),
        callback);
  }

  /**
   * A request that is already under way is joined, not sent again: it is a client's retransmission,
   * or our own message come round a loop.
   */
  Cancellable relay(
      ZoneUpstreams group,
      DnsName name,
      byte[] request,
      boolean overStream,
      Runnable updated,
      DnsExchange.Callback<byte[]> callback) {
    Relayed key = new Relayed(ByteBuffer.wrap(request), overStream);
    Relay relay = relays.get(key);
    if (relay == null) {
      boolean update = Header.opcode(Bytes.u16(request, Header.FLAGS_AT)) == Opcode.UPDATE;
      relay = new Relay(key, update ? updated : () -> {});
      relays.put(key, relay);
      List<UpstreamServer> servers = group.ranked(Question.of(name, Type.SOA));
      // Silence does not prove that an update was not applied, so it goes to one server only.
      attempt(
          group,
          update ? servers.stream().limit(1).toList() : servers,
          (server, result) ->
              update
                  ? sendUpdate(server, request, overStream, result)
                  : exchange.relay(server.queries(), request, overStream, result),
          reply -> Bytes.u16(reply, Header.FLAGS_AT) & Header.RCODE_MASK,
          relay);
    }
    Set<DnsExchange.Callback<byte[]>> waiting = relay.waiting;
    waiting.add(callback);
    return () -> waiting.remove(callback);
  }

  private Cancellable sendUpdate(
      UpstreamServer server,
      byte[] update,
      boolean overStream,
      DnsExchange.Callback<byte[]> callback) {
    SourceKind kind = server.kind();
    boolean udp = kind.has(SourceKind.Trait.UPDATES_OVER_UDP) && update.length <= MAX_UDP_UPDATE;
    DnsServer to = kind.has(SourceKind.Trait.TAKES_UPDATES) ? server.direct() : server.queries();
    return exchange.relay(to, update, overStream && !udp, callback);
  }

  private <T> Cancellable attempt(
      ZoneUpstreams group,
      List<UpstreamServer> servers,
      BiFunction<UpstreamServer, DnsExchange.Callback<T>, Cancellable> send,
      ToIntFunction<T> rcode,
      DnsExchange.Callback<T> callback) {
    SourceOutage unavailableReason = servers.isEmpty() ? group.unavailableReason() : null;
    if (unavailableReason != null) {
      return Callbacks.failLater(loop, callback, unavailableReason.reason());
    }
    return HedgedRequest.start(
        loop,
        servers,
        (server, result) -> server.serve(loop, toCore, noted -> send.apply(server, noted), result),
        rcode,
        callback);
  }

  private final class Relay implements DnsExchange.Callback<byte[]> {
    private final Set<DnsExchange.Callback<byte[]>> waiting = new LinkedHashSet<>();
    private final Relayed key;
    private final Runnable ended;

    Relay(Relayed key, Runnable ended) {
      this.key = key;
      this.ended = ended;
    }

    @Override
    public void answered(byte[] reply) {
      end().forEach(callback -> callback.answered(reply));
    }

    @Override
    public void failed(String reason) {
      end().forEach(callback -> callback.failed(reason));
    }

    private List<DnsExchange.Callback<byte[]>> end() {
      relays.remove(key);
      ended.run();
      return List.copyOf(waiting);
    }
  }
}
