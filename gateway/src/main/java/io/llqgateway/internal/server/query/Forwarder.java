package io.llqgateway.internal.server.query;

import io.llqgateway.internal.answers.cache.AnswerKey;
import io.llqgateway.internal.answers.cache.AnswerStore;
import io.llqgateway.internal.answers.cache.EncodedResponse;
import io.llqgateway.internal.answers.feed.QueryFeeds;
import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.source.ZoneChange;
import io.llqgateway.internal.upstream.DirectForwarder;
import io.llqgateway.internal.upstream.UpstreamRequests;
import io.micrometer.core.instrument.Gauge;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.xbill.DNS.Opcode;
import org.xbill.DNS.Rcode;

/**
 * Takes every serving loop's requests that need an upstream, and passes to the core loop those that
 * a {@link DirectLookup} cannot begin. A request is counted from before it is queued or sent until
 * its reply runs on the serving loop, so one limit bounds both queues and the requests in flight.
 */
public final class Forwarder {
  static final int MAX_PENDING = 10_000;

  final Advertiser advertiser;
  final PopularQuestions popular;
  private final Loop core;
  private final UpstreamRequests upstreams;
  private final AnswerStore store;
  private final Lookups lookups;
  private final AtomicInteger pending = new AtomicInteger();

  public Forwarder(
      Loop coreLoop,
      GatewayContext gateway,
      UpstreamRequests upstreams,
      AnswerStore store,
      QueryFeeds feeds,
      Supplier<AdvertisedPorts> ports) {
    this.core = coreLoop;
    this.upstreams = upstreams;
    this.store = store;
    advertiser = new Advertiser(gateway, upstreams, ports);
    popular = new PopularQuestions(coreLoop, gateway, upstreams, store, feeds);
    lookups = new Lookups(coreLoop, gateway, upstreams, store, feeds, advertiser);
    upstreams.onZoneChange(store::evict);
    Gauge.builder("llq.gateway.forwards.pending", pending, AtomicInteger::get)
        .description("Clients' requests that are waiting for an upstream")
        .register(gateway.meters());
  }

  /** Applies settings that have been reloaded. Call it on the core loop. */
  public void reconfigure() {
    store.reconfigure();
    popular.trim();
  }

  /** Reserves room for one call of the methods below, or returns false. Any loop may call them. */
  boolean reserve() {
    return pending.getAndUpdate(count -> Math.min(MAX_PENDING, count + 1)) < MAX_PENDING;
  }

  /**
   * With {@code wholeChain}, aliases and referrals are followed beyond the question's own route.
   */
  void resolve(
      AnswerKey key,
      boolean wholeChain,
      Loop caller,
      DirectForwarder direct,
      Consumer<EncodedResponse> reply) {
    Query query = new Query(key, wholeChain, caller, reply);
    if (!DirectLookup.tryStart(lookups, key, caller, direct, query)) {
      core.execute(() -> lookups.find(key, query.onCore(store.version())));
    }
  }

  /** The ways back to one client. */
  private final class Query implements DirectLookup.Client {
    private final AnswerKey key;
    private final boolean wholeChain;
    private final Loop caller;
    private final Consumer<EncodedResponse> reply;

    Query(AnswerKey key, boolean wholeChain, Loop caller, Consumer<EncodedResponse> reply) {
      this.key = key;
      this.wholeChain = wholeChain;
      this.caller = caller;
      this.reply = reply;
    }

    @Override
    public void answer(EncodedResponse whole) {
      pending.decrementAndGet();
      reply.accept(whole);
    }

    @Override
    public Consumer<EncodedResponse> onCore(long version) {
      Consumer<EncodedResponse> back =
          returning(caller, reply).andThen(answer -> popular.answered(key.question(), answer));
      return wholeChain ? ChainResolution.completing(lookups, key, version, back) : back;
    }
  }

  /** The reply is empty if no upstream answered. */
  void relay(
      DnsMessage request,
      byte[] bytes,
      boolean overStream,
      Loop caller,
      Consumer<Optional<byte[]>> reply) {
    Consumer<Optional<byte[]>> back = returning(caller, reply);
    DnsExchange.Callback<byte[]> callback =
        Callbacks.of(
            response -> {
              int rcode = Bytes.u16(response, Header.FLAGS_AT) & Header.RCODE_MASK;
              if (request.opcode() == Opcode.UPDATE && rcode == Rcode.NOERROR) {
                store.evict(changeBy(request));
              }
              back.accept(Optional.of(response));
            },
            reason -> back.accept(Optional.empty()));
    DnsName name = upstreams.routingName(request.questions().get(0));
    core.execute(() -> upstreams.relay(name, bytes, overStream, callback));
  }

  /** An update may make a zone cut or hide a wildcard, which changes the names under its own. */
  private static ZoneChange changeBy(DnsMessage update) {
    Set<DnsName> subtrees =
        update.authority().stream()
            .map(DnsRecord::name)
            .map(name -> name.isWildcard() ? name.parent() : name)
            .collect(Collectors.toSet());
    return new ZoneChange(update.questions().get(0).name(), Set.of(), subtrees);
  }

  /** The reply is empty unless the NOTIFY is an upstream's. */
  void notified(
      IpEndpoint from,
      DnsMessage notify,
      byte[] bytes,
      Loop caller,
      Consumer<Optional<byte[]>> reply) {
    Consumer<Optional<byte[]>> back = returning(caller, reply);
    core.execute(() -> back.accept(Optional.ofNullable(upstreams.notified(from, notify, bytes))));
  }

  private <T> Consumer<T> returning(Loop caller, Consumer<T> reply) {
    return outcome ->
        caller.execute(
            () -> {
              pending.decrementAndGet();
              reply.accept(outcome);
            });
  }
}
