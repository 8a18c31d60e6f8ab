package io.llqgateway.internal.answers.cache;

import io.llqgateway.internal.answers.feed.AnswerSet;
import io.llqgateway.internal.answers.feed.LiveAnswers;
import io.llqgateway.internal.answers.feed.Standing;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.ZoneChange;
import io.micrometer.core.instrument.Gauge;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/**
 * Answers for ordinary queries, never older than a change that the gateway knows of.
 *
 * <p>Changes of zones and feeds are stamped here before any subscriber gets them, and an answer is
 * found only if it was asked for after the last change that concerns it. So a reply may be put at
 * any time after its query: if a change lies between, it is never found. Any loop may call {@link
 * #findCached}, {@link #fresh}, {@link #mayPass}, {@link #put} and the methods that only read
 * versions or ask whether there is a feed; the rest belongs to the core loop.
 */
public final class AnswerStore implements LiveAnswers {
  /** A feed's answer ends with the feed's next change. This only lets an unused one go. */
  private static final int LIVE_SECONDS = 3600;

  private final GatewayContext gateway;
  private final Loop clock;
  private final ChangeStamps stamps;
  private final ReplyCache cache;

  /** Without a bound: the number of feeds is limited, and a feed's end removes its entry. */
  private final Map<Question, PublishedAnswers> feeds = new ConcurrentHashMap<>();

  private final Map<DnsName, List<PublishedAnswers>> feedsByName = new ConcurrentHashMap<>();
  private final EarlyReplies earlyReplies = new EarlyReplies();

  /** What resumed clients may hold, until their feed has its first answers or ends. */
  private final Map<Question, RecordSet> heldBeforeRestart = new HashMap<>();

  private List<Object> routes;

  public AnswerStore(GatewayContext gateway, Loop clock) {
    this.gateway = gateway;
    this.clock = clock;
    stamps = new ChangeStamps(clock.random());
    cache = new ReplyCache(clock, stamps, gateway.get(Options.CACHE_BYTES), gateway.meters());
    routes = currentRoutes();
    Gauge.builder("llq.gateway.cache.live.sets", feeds, Map::size)
        .description("Answer sets that a feed keeps up to date")
        .register(gateway.meters());
  }

  /**
   * Applies reloaded settings: the cache's size, and an empty cache if answers come from elsewhere.
   */
  public void reconfigure() {
    cache.resize(gateway.get(Options.CACHE_BYTES));
    if (!routes.equals(currentRoutes())) {
      routes = currentRoutes();
      evict(ZoneChange.whole(DnsName.ROOT));
      feeds.values().forEach(feed -> feed.replyFlags = null);
      cache.clear();
    }
  }

  private List<Object> currentRoutes() {
    return List.of(
        gateway.get(Options.UPSTREAM),
        gateway.get(Options.RESOLVER),
        gateway.get(Options.ADVERTISE));
  }

  /** Puts out of date what the change may concern, whether it is cached or on its way. */
  public void evict(ZoneChange change) {
    stamps.stamp(ChangeStamps.Kind.SERIAL, change.apex());
    for (DnsName name : change.names()) {
      stamps.stamp(ChangeStamps.Kind.NAME, name);
      stamps.stampAncestors(ChangeStamps.Kind.NAME, name, change.apex());
    }
    for (DnsName name : change.subtrees()) {
      stamps.stamp(ChangeStamps.Kind.SUBTREE, name);
      stamps.stampAncestors(ChangeStamps.Kind.NAME, name, change.apex());
    }
  }

  @Override
  public void opening(Question question) {
    earlyReplies.await(question);
  }

  @Override
  public void resumed(Question question, RecordSet held) {
    PublishedAnswers feed = feeds.get(question);
    if (feed != null) {
      feed.resumed(held);
    } else {
      heldBeforeRestart.put(question, held);
    }
  }

  @Override
  public void publish(Question question, AnswerSet answers, Standing standing) {
    DnsName name = question.name();
    PublishedAnswers feed = feeds.get(question);
    boolean first = feed == null;
    if (feed == null) {
      feed = new PublishedAnswers(question, answers, clock);
      feed.resumed(Objects.requireNonNullElse(heldBeforeRestart.remove(question), RecordSet.EMPTY));
      feeds.put(question, feed);
      feedsByName.merge(
          name,
          List.of(feed),
          (known, more) -> Stream.concat(known.stream(), more.stream()).toList());
      // Only now, so that a serving loop either finds the feed or has its reply compared.
      if (earlyReplies.differFrom(question, answers.records())) {
        feed.doubt();
      }
    }
    boolean wasEmpty = feed.isEmpty();
    boolean wasFresh = feed.fresh() != null;
    RecordSet changed = feed.update(answers, standing);
    if (!changed.isEmpty()) {
      // A feed does not show where its zone begins.
      stamps.stamp(ChangeStamps.Kind.SERIAL, name);
      stamps.stampAncestors(ChangeStamps.Kind.SERIAL, name, DnsName.ROOT);
      if (name.isWildcard() || question.type() == Type.NS || question.type() == Type.DNAME) {
        stamps.stamp(ChangeStamps.Kind.SUBTREE, name.isWildcard() ? name.parent() : name);
      }
    }
    if (wasEmpty != feed.isEmpty()) {
      stamps.stampAncestors(ChangeStamps.Kind.NAME, name, DnsName.ROOT);
    }
    if (first || !changed.isEmpty() || (!wasFresh && standing == Standing.FRESH)) {
      evictFeedName(name, feed.isEmpty());
      // A client that learns of a new instance asks for it next, and must not get an earlier
      // denial.
      (first ? answers.records() : changed)
          .list().stream()
              .map(DnsRecord::target)
              .filter(Objects::nonNull)
              .forEach(target -> evictFeedName(target, false));
    }
    feed.knownAtVersion = stamps.version();
    removeLive(question);
    if (standing != Standing.FRESH) {
      feed.replyFlags = null;
    }
  }

  private void evictFeedName(DnsName name, boolean empty) {
    stamps.stamp(ChangeStamps.Kind.NAME, name);
    if (!empty) {
      stamps.stampAncestors(ChangeStamps.Kind.DENIAL, name, DnsName.ROOT);
    }
  }

  @Override
  public void withdraw(Question question) {
    earlyReplies.forget(question);
    heldBeforeRestart.remove(question);
    PublishedAnswers feed = feeds.remove(question);
    if (feed != null) {
      feedsByName.computeIfPresent(
          question.name(),
          (name, known) ->
              known.size() == 1 ? null : known.stream().filter(other -> other != feed).toList());
      removeLive(question);
    }
  }

  private void removeLive(Question question) {
    cache.removeIfLive(new AnswerKey(question, false, false, AnswerKey.Scope.ROUTE));
    cache.removeIfLive(new AnswerKey(question, false, true, AnswerKey.Scope.ROUTE));
  }

  @Override
  public @Nullable AnswerSet fresh(Question question) {
    PublishedAnswers feed = feeds.get(question);
    return feed == null ? null : feed.fresh();
  }

  /** The answer that is ready to send. With {@code wholeChain}, a partial one does not count. */
  public @Nullable EncodedResponse findCached(AnswerKey key, boolean wholeChain) {
    return cache.current(key, wholeChain);
  }

  /**
   * The cached answer, or else the feed's, if that is all that a server would say. A feed has no
   * signatures, so it answers no query with DO.
   */
  public @Nullable EncodedResponse find(AnswerKey key) {
    EncodedResponse cached = cache.current(key, false);
    PublishedAnswers feed = feeds.get(key.question());
    if (cached != null
        || feed == null
        || feed.replyFlags == null
        || !isPlain(key)
        || !feed.needsNoOtherRecords()) {
      return cached;
    }
    AliasChain chain = new AliasChain(feed.reply(feed.question(), feed.replyFlags));
    if (hasAnswerChangedSince(chain, feed.knownAtVersion)) {
      return null;
    }
    EncodedResponse live = EncodedResponse.of(EncodedResponse.Origin.LIVE, chain, clock);
    cache.put(key, live, chain, feed.knownAtVersion, LIVE_SECONDS);
    return live;
  }

  private static boolean isPlain(AnswerKey key) {
    return !key.dnssecOk() && key.scope() == AnswerKey.Scope.ROUTE;
  }

  /** The last reply, for when no upstream gives a better one (RFC 8767). */
  public @Nullable EncodedResponse findStale(AnswerKey key) {
    DnsMessage known = cache.lastKnown(key);
    return known == null ? null : EncodedResponse.stale(known, clock);
  }

  /** The question's feed, if it has answers. */
  public @Nullable PublishedAnswers feed(Question question) {
    return feeds.get(question);
  }

  /**
   * Whether any question at the name has a feed. A new one shows here before it stamps the name.
   */
  public boolean hasFeedAt(DnsName name) {
    return feedsByName.containsKey(name);
  }

  /** Whether there is a feed that could contradict any part of the reply. */
  public boolean hasFeedIn(AliasChain chain) {
    for (Question link : chain.links()) {
      if (hasFeedAt(link.name())) {
        return true;
      }
    }
    for (DnsRecord record : chain.reply().additional()) {
      if (hasFeedAt(record.name())) {
        return true;
      }
    }
    return false;
  }

  /** A feed that contradicts what the reply says at one of its links. A fresh one comes first. */
  public @Nullable PublishedAnswers contradicting(AliasChain chain, Question link) {
    boolean last = link.equals(chain.last());
    if (last && chain.isPartial()) {
      return null;
    }
    return contradicting(
        link, chain.records(link), last && chain.reply().rcode() == Rcode.NXDOMAIN);
  }

  /** A feed that contradicts a server's records for the question. */
  public @Nullable PublishedAnswers contradicting(
      Question asked, List<DnsRecord> served, boolean noSuchName) {
    List<PublishedAnswers> atName = feedsAt(asked.name());
    return atName.isEmpty()
        ? null
        : atName.stream()
            .filter(feed -> feed.contradicts(asked, served, noSuchName))
            .min(
                Comparator.comparing(PublishedAnswers::standing)
                    .thenComparing(feed -> !feed.question().equals(asked)))
            .orElse(null);
  }

  private List<PublishedAnswers> feedsAt(DnsName name) {
    return feedsByName.getOrDefault(name, List.of());
  }

  /** Stops the feed from answering by itself, until a reply has been settled against it. */
  public void dispute(PublishedAnswers feed) {
    feed.replyFlags = null;
    removeLive(feed.question());
  }

  /**
   * Notes that the question's feed is as new as the reply, or newer. If the reply is one bare
   * RRset, the feed answers from now on, with the same flags.
   */
  public void settle(AnswerKey key, AliasChain chain) {
    PublishedAnswers feed = feeds.get(key.question());
    // CD may hide that the answer would have AD.
    if (feed != null && feed.fresh() != null && isPlain(key) && !key.checkingDisabled()) {
      DnsMessage reply = chain.reply();
      boolean bare =
          chain.isAnswered()
              && reply.authority().isEmpty()
              && reply.additional().isEmpty()
              && chain.records(key.question()).size() == reply.answers().size()
              && !reply.has(Header.AD)
              && reply.option(EdnsOption.EXTENDED_ERROR) == null;
      feed.replyFlags = bare ? reply.flags() : null;
      if (!chain.isReferral()) {
        feed.confirm();
      }
      feed.knownAtVersion = stamps.version();
    }
  }

  /** Grows with every change. Note it when a query is forwarded. */
  public long version() {
    return stamps.version();
  }

  /** Whether a later change may have made the reply's RCODE or answers wrong. */
  public boolean hasAnswerChangedSince(AliasChain chain, long version) {
    return version != version() && stamps.anyChangedSince(stamps.answerSlots(chain), version);
  }

  /** Whether a later change may concern any part of the reply. */
  public boolean hasChangedSince(AliasChain chain, long version) {
    return hasAnswerChangedSince(chain, version)
        || (version != version()
            && stamps.anyChangedSince(stamps.otherSlots(chain.reply()), version));
  }

  /** Clients get this reply, so the question's feed must catch up with it before it answers. */
  public void passed(Question question, AliasChain chain) {
    if (chain.isReferral()) {
      return;
    }
    mayPass(question, chain);
    PublishedAnswers feed = feeds.get(question);
    if (feed != null && feed.isOutdated()) {
      feed.outdate(chain.records(question));
    }
  }

  /** Call it before {@link #hasFeedIn}, for a reply that passes if there is no feed. */
  public void mayPass(Question question, AliasChain chain) {
    earlyReplies.given(question, chain);
  }

  /** A client has been given a reply that is not cached, so no earlier one may follow it. */
  public void forget(AnswerKey key) {
    cache.remove(key);
  }

  /** Caches, for its TTL, a reply that was asked for at the given version. */
  public void put(AnswerKey key, AliasChain chain, EncodedResponse answer, long askedAtVersion) {
    put(key, chain, answer, askedAtVersion, Integer.MAX_VALUE);
  }

  /** The same, for at most so many seconds. */
  public void put(
      AnswerKey key,
      AliasChain chain,
      EncodedResponse answer,
      long askedAtVersion,
      int maxSeconds) {
    int seconds = Math.min(maxSeconds, chain.lifetime());
    if (seconds > 0) {
      cache.put(key, answer.asCached(), chain, askedAtVersion, seconds);
    } else {
      forget(key);
    }
  }
}
