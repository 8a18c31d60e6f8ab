package io.llqgateway.internal.server.query;

import io.llqgateway.internal.answers.cache.AliasChain;
import io.llqgateway.internal.answers.cache.AnswerKey;
import io.llqgateway.internal.answers.cache.AnswerStore;
import io.llqgateway.internal.answers.cache.EncodedResponse;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.upstream.DirectForwarder;
import io.llqgateway.internal.upstream.UpstreamReply;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One client's question, asked from its serving loop. A reply that raises no doubt is cached and
 * sent from there. In every other case, as when a second client asks, the upstream is slow or a
 * change overtakes the reply, a {@link Lookup} on the core loop takes over the client and the query
 * that is under way.
 *
 * <p>Whichever loop first removes this from {@link Lookups#running} answers the client. The version
 * is read before the servers are chosen, and the reply is checked against it last, so a change or a
 * reload that the core loop stamps meanwhile is either seen here or hides the cached reply.
 */
final class DirectLookup implements RunningLookup, DnsExchange.Callback<UpstreamReply> {
  /**
   * With more lookups than this, new ones go to the core loop, which has a queue for each server.
   */
  static final int MAX_RUNNING = 512;

  /** Who waits for the answer. Only one of the methods is called. */
  interface Client {
    /** Runs on the serving loop. */
    void answer(EncodedResponse whole);

    /** What takes the answer on the core loop, if it was sought at this version. */
    Consumer<EncodedResponse> onCore(long version);
  }

  private final Lookups lookups;
  private final AnswerKey key;
  private final Client client;
  private final long askedAtVersion;
  private final long startNanos;

  /** Only the core loop uses it. */
  private @Nullable Lookup successor;

  private DirectLookup(Lookups lookups, AnswerKey key, Client client, long version, long nanos) {
    this.lookups = lookups;
    this.key = key;
    this.client = client;
    askedAtVersion = version;
    startNanos = nanos;
  }

  /** Returns false, having done nothing, if the question is one for the core loop. */
  static boolean tryStart(
      Lookups lookups, AnswerKey asked, Loop loop, DirectForwarder direct, Client client) {
    long version = lookups.store.version();
    DirectForwarder.Route route = direct.route(asked.question());
    if (route == null
        || lookups.running.size() >= MAX_RUNNING
        || lookups.store.hasFeedAt(asked.question().name())
        || lookups.hasFailedLately(asked)) {
      return false;
    }
    AnswerKey key = Lookups.inLowerCase(asked);
    DirectLookup lookup = new DirectLookup(lookups, key, client, version, loop.nowNanos());
    if (lookups.running.putIfAbsent(key, lookup) != null) {
      return false;
    }
    // The timer keeps the request in memory, which no limit counts once it is answered.
    Cancellable deadline =
        loop.schedule(Lookup.STALE_AFTER, () -> lookups.loop.execute(lookup::takeOver));
    route.forward(lookups.newQuery(key), deadline::cancel, lookup::take, lookup);
    return true;
  }

  /** Answers the client with a current reply, or returns false. It runs on the serving loop. */
  private boolean take(DnsMessage reply) {
    if (!Lookup.isAnswer(reply) || !equals(lookups.running.get(key))) {
      return false;
    }
    AnswerStore store = lookups.store;
    AliasChain chain = lookups.trustedPart(key, reply);
    store.mayPass(key.question(), chain);
    if (chain.isPartial()
        || store.hasFeedIn(chain)
        || store.hasChangedSince(chain, askedAtVersion)) {
      return false;
    }
    chain = lookups.advertiser.amend(chain);
    EncodedResponse answer =
        EncodedResponse.of(EncodedResponse.Origin.UPSTREAM, chain, lookups.loop);
    // Before the key is free, or this could replace the reply to a later query.
    store.put(key, chain, answer, askedAtVersion);
    if (!lookups.running.remove(key, this)) {
      return false;
    }
    client.answer(answer);
    return true;
  }

  /** Makes the core loop, on which it runs, responsible. Null if the client has been answered. */
  @Nullable Lookup takeOver() {
    if (successor == null) {
      Lookup lookup = new Lookup(lookups, key);
      if (lookups.running.replace(key, this, lookup)) {
        successor = lookup;
        lookup.resume(client.onCore(askedAtVersion), askedAtVersion, startNanos);
      }
    }
    return successor;
  }

  @Override
  public void answered(UpstreamReply reply) {
    Objects.requireNonNull(takeOver()).answered(reply);
  }

  @Override
  public void failed(String reason) {
    Objects.requireNonNull(takeOver()).failed(reason);
  }
}
