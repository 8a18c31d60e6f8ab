package io.llqgateway.internal.server.query;

import io.llqgateway.internal.answers.cache.AliasChain;
import io.llqgateway.internal.answers.cache.AnswerKey;
import io.llqgateway.internal.answers.cache.AnswerStore;
import io.llqgateway.internal.answers.cache.EncodedResponse;
import io.llqgateway.internal.answers.cache.ExtendedError;
import io.llqgateway.internal.answers.cache.PublishedAnswers;
import io.llqgateway.internal.answers.cache.ReplySanitizer;
import io.llqgateway.internal.answers.feed.QueryFeeds;
import io.llqgateway.internal.answers.feed.Standing;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.io.ExpiringMap;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.upstream.UpstreamRequests;
import io.micrometer.core.instrument.Counter;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;

/**
 * Finds the answer to one question at one route, and merges identical queries. It lives on the core
 * loop, except where a member says otherwise.
 */
final class Lookups {
  /** For this long after a failure, what is known is given without asking again. */
  static final Duration RECHECK_AFTER = Duration.ofSeconds(5);

  private static final int MAX_FAILURES = 4096;

  final Loop loop;
  final GatewayContext gateway;
  final UpstreamRequests upstreams;
  final AnswerStore store;
  final QueryFeeds feeds;
  final Advertiser advertiser;
  private final Counter forwards;

  /**
   * All loops share it, so that identical queries cause one upstream query, and replies are cached
   * in order.
   */
  final ConcurrentMap<AnswerKey, RunningLookup> running = new ConcurrentHashMap<>();

  /** All loops share it, under its own lock. */
  private final ExpiringMap<AnswerKey, Boolean> recentFailures;

  Lookups(
      Loop loop,
      GatewayContext gateway,
      UpstreamRequests upstreams,
      AnswerStore store,
      QueryFeeds feeds,
      Advertiser advertiser) {
    this.loop = loop;
    this.gateway = gateway;
    this.upstreams = upstreams;
    this.store = store;
    this.feeds = feeds;
    this.advertiser = advertiser;
    recentFailures = new ExpiringMap<>(loop, MAX_FAILURES, RECHECK_AFTER);
    forwards =
        Counter.builder("llq.gateway.forwards")
            .description("Ordinary queries sent upstream, after merging")
            .register(gateway.meters());
  }

  /** Gives an answer that is no older than any change known now. It may do so at once. */
  void find(AnswerKey key, Consumer<EncodedResponse> reply) {
    if (key.scope() != AnswerKey.Scope.DELEGATED
        && upstreams.isOwnZone(upstreams.routingName(key.question()))) {
      askOwnZone(key.question(), reply);
      return;
    }
    EncodedResponse known = key.dnssecOk() ? null : advertiser.answer(key.question());
    known = known != null ? known : store.find(key);
    RunningLookup other = running.get(key);
    boolean failed = hasFailedLately(key);
    if (known == null && (failed || (other instanceof Lookup lookup && lookup.isOverdue()))) {
      known = withoutUpstream(key, failed);
    }
    if (known != null) {
      reply.accept(known);
    } else if (!(other == null ? start(key, reply) : join(other, reply))) {
      // A serving loop has just begun or ended a lookup of this key.
      find(key, reply);
    }
  }

  private boolean start(AnswerKey key, Consumer<EncodedResponse> reply) {
    Lookup lookup = new Lookup(this, inLowerCase(key));
    if (running.putIfAbsent(key, lookup) != null) {
      return false;
    }
    lookup.join(reply);
    lookup.start();
    return true;
  }

  private static boolean join(RunningLookup other, Consumer<EncodedResponse> reply) {
    Lookup lookup = other instanceof DirectLookup direct ? direct.takeOver() : (Lookup) other;
    if (lookup != null) {
      lookup.join(reply);
    }
    return lookup != null;
  }

  /**
   * Some servers compress RDATA against the question, so the asker's spelling must not reach them.
   */
  static AnswerKey inLowerCase(AnswerKey key) {
    Question asked = key.question();
    return key.with(
        new Question(asked.name().toLowerCase(), asked.type(), asked.dnsClass()), key.scope());
  }

  /** Makes and counts a query for an upstream. Any loop may call. */
  DnsMessage newQuery(AnswerKey key) {
    forwards.increment();
    // RD and AD are always set, so that one reply serves every client.
    int flags = Header.RD | Header.AD | (key.checkingDisabled() ? Header.CD : 0);
    return DnsMessage.of(
        0, flags, key.question(), new Edns(Edns.SAFE_PAYLOAD, 0, 0, key.dnssecOk(), List.of()));
  }

  /**
   * What belongs to the question and is the route's to say. A referral keeps its glue. Any loop may
   * call.
   */
  AliasChain trustedPart(AnswerKey key, DnsMessage whole) {
    AliasChain chain = ReplySanitizer.sanitize(new AliasChain(whole), link -> isOfRoute(key, link));
    DnsMessage reply = chain.reply();
    if (reply.additional().isEmpty() || chain.isReferral()) {
      return chain;
    }
    DnsName route = upstreams.routeOf(key.question());
    return new AliasChain(
        reply.withAdditional(
            ReplySanitizer.keepSets(
                reply.additional(),
                (set, records) ->
                    isOfRoute(key, set) || Objects.equals(route, upstreams.routeOf(set)))));
  }

  /**
   * What a server says of another route's names is used only if there is no way to ask for them.
   */
  private boolean isOfRoute(AnswerKey key, Question link) {
    DnsName route =
        key.scope() == AnswerKey.Scope.DELEGATED ? null : upstreams.routeOf(key.question());
    return !upstreams.canForward(link.name()) || Objects.equals(route, upstreams.routeOf(link));
  }

  /** Any loop may call. */
  boolean hasFailedLately(AnswerKey key) {
    synchronized (recentFailures) {
      return recentFailures.contains(key);
    }
  }

  /** The source holds the newest data itself, so neither the cache nor a feed takes part. */
  private void askOwnZone(Question question, Consumer<EncodedResponse> reply) {
    upstreams.forward(
        DnsMessage.of(0, 0, question, null),
        Callbacks.of(
            answer ->
                reply.accept(
                    EncodedResponse.of(
                        EncodedResponse.Origin.LIVE, new AliasChain(answer.message()), loop)),
            reason -> {
              gateway.rejections().refused(RejectionReason.UPSTREAM_UNAVAILABLE);
              reply.accept(
                  EncodedResponse.error(
                      List.of(question), Rcode.SERVFAIL, ExtendedError.OTHER.saying(reason)));
            }));
  }

  void ended(AnswerKey key, boolean failed) {
    synchronized (recentFailures) {
      if (failed) {
        recentFailures.put(key, true);
      } else {
        recentFailures.remove(key);
      }
    }
    running.remove(key);
  }

  /**
   * The best that is known while the upstream is slow or has failed. A query with DO gets unsigned
   * records only after a failure, because a validator could still succeed with the reply.
   */
  @Nullable EncodedResponse withoutUpstream(AnswerKey key, boolean failed) {
    EncodedResponse known = store.find(key);
    if (known != null) {
      return known;
    }
    EncodedResponse stale = store.findStale(key);
    if (key.dnssecOk() && (stale != null || !failed)) {
      return stale;
    }
    Question question = key.question();
    PublishedAnswers feed = store.feed(question);
    if (feed == null
        || !feed.mayAnswerAlone()
        || (stale != null && feed.standing() != Standing.FRESH)) {
      return stale != null ? stale : advertiser.answer(question);
    }
    return fromFeed(feed, question, upstreams.routeOf(question) == null ? Header.RA : Header.AA);
  }

  /** The feed's records alone, marked as stale if the feed is. */
  EncodedResponse fromFeed(PublishedAnswers feed, Question question, int flags) {
    DnsMessage reply = feed.reply(question, flags);
    return feed.standing() == Standing.FRESH
        ? EncodedResponse.of(EncodedResponse.Origin.LIVE, new AliasChain(reply), loop)
        : EncodedResponse.stale(reply, loop);
  }
}
