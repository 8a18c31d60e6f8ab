package io.llqgateway.internal.server.query;

import io.llqgateway.internal.answers.cache.AliasChain;
import io.llqgateway.internal.answers.cache.AnswerKey;
import io.llqgateway.internal.answers.cache.AnswerStore;
import io.llqgateway.internal.answers.cache.EncodedResponse;
import io.llqgateway.internal.answers.cache.ExtendedError;
import io.llqgateway.internal.answers.cache.PublishedAnswers;
import io.llqgateway.internal.answers.feed.QueryFeeds;
import io.llqgateway.internal.answers.feed.Standing;
import io.llqgateway.internal.dns.DnsMessage;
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
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;

/**
 * Finds the answer to one question at one route, and merges identical queries. It lives on the core
 * loop.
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
  final Counter forwards;
  private final Map<AnswerKey, Lookup> running = new HashMap<>();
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
    Lookup lookup = running.get(key);
    boolean failed = recentFailures.contains(key);
    if (known == null && (failed || (lookup != null && lookup.isOverdue()))) {
      known = withoutUpstream(key, failed);
    }
    if (known != null) {
      reply.accept(known);
    } else if (lookup != null) {
      lookup.join(reply);
    } else {
      // Some servers compress RDATA against the question, so the asker's spelling must not reach
      // them.
      Question asked = key.question();
      lookup =
          new Lookup(
              this,
              key.with(
                  new Question(asked.name().toLowerCase(), asked.type(), asked.dnsClass()),
                  key.scope()));
      running.put(key, lookup);
      lookup.join(reply);
      lookup.start();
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
    running.remove(key);
    if (failed) {
      recentFailures.put(key, true);
    } else {
      recentFailures.remove(key);
    }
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
    if (feed == null || feed.isEmpty() || (stale != null && feed.standing() != Standing.FRESH)) {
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
