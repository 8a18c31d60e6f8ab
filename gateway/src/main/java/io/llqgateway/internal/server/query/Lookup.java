package io.llqgateway.internal.server.query;

import io.llqgateway.internal.answers.cache.AliasChain;
import io.llqgateway.internal.answers.cache.AnswerKey;
import io.llqgateway.internal.answers.cache.AnswerStore;
import io.llqgateway.internal.answers.cache.EncodedResponse;
import io.llqgateway.internal.answers.cache.ExtendedError;
import io.llqgateway.internal.answers.cache.PublishedAnswers;
import io.llqgateway.internal.answers.cache.ReplySanitizer;
import io.llqgateway.internal.answers.feed.AnswerSet;
import io.llqgateway.internal.answers.feed.Standing;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Backoff;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.RejectionReason;
import io.llqgateway.internal.source.Freshness;
import io.llqgateway.internal.upstream.UpstreamReply;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;

/**
 * One question on its way to one route, with the clients that wait for it.
 *
 * <p>A reply is held while there is reason to think it old and hope of knowing better: it is asked
 * for again, or the feed that it contradicts is audited. Then either the reply or the feed answers,
 * whole. docs/queries.md has the rules as a table.
 */
final class Lookup implements RunningLookup, DnsExchange.Callback<UpstreamReply> {
  /** How long a client waits for an upstream when there is a stale answer (RFC 8767 §5). */
  static final Duration STALE_AFTER = Duration.ofMillis(1800);

  /** The same when a fresh feed has the records, and the reply would only complete them. */
  static final Duration FEED_AFTER = Duration.ofMillis(250);

  /** The longest time from the first reply to the answer. */
  static final Duration MAX_HOLD = Duration.ofSeconds(1);

  static final int MAX_QUERIES = 4;

  /** The TTL of a reply that may be old. */
  static final int SHORT_TTL = 1;

  private static final Backoff QUERY_GAP =
      new Backoff(Duration.ofMillis(50), Duration.ofMillis(200));
  private static final Backoff AUDIT_CHECK_GAP =
      new Backoff(Duration.ofMillis(2), Duration.ofMillis(64));

  private record Waiter(Consumer<EncodedResponse> reply, long joinedAtVersion) {}

  private record Received(AliasChain chain, Freshness freshness, long askedAtVersion, long nanos) {}

  private final Lookups lookups;
  private final Loop loop;
  private final AnswerStore store;
  private final AnswerKey key;
  private final List<Waiter> waiters = new ArrayList<>(1);
  private final Alarm deadline;
  private Cancellable awaited = Cancellable.NONE;
  private @Nullable Received held;
  private long askedAtVersion;
  private int queries;
  private int oldReplies;
  private int auditChecks;
  private boolean overdue;

  Lookup(Lookups lookups, AnswerKey key) {
    this.lookups = lookups;
    this.key = key;
    loop = lookups.loop;
    store = lookups.store;
    deadline = new Alarm(loop, this::deadlinePassed);
  }

  void join(Consumer<EncodedResponse> reply) {
    waiters.add(new Waiter(reply, store.version()));
  }

  void start() {
    AnswerSet fresh = key.dnssecOk() ? null : store.fresh(key.question());
    deadline.setIn(fresh != null && !fresh.records().isEmpty() ? FEED_AFTER : STALE_AFTER);
    ask();
  }

  /**
   * In place of {@link #start}: awaits the outcome of a query that a serving loop has sent for this
   * client.
   */
  void resume(Consumer<EncodedResponse> reply, long version, long startNanos) {
    waiters.add(new Waiter(reply, version));
    queries = 1;
    askedAtVersion = version;
    deadline.setIn(startNanos + STALE_AFTER.toNanos() - loop.nowNanos());
  }

  static boolean isAnswer(DnsMessage reply) {
    return reply.rcode() == Rcode.NOERROR || reply.rcode() == Rcode.NXDOMAIN;
  }

  /** Whether the upstream has been silent for so long that clients should not wait for it. */
  boolean isOverdue() {
    return overdue && held == null;
  }

  private void ask() {
    queries++;
    askedAtVersion = store.version();
    DnsMessage query = lookups.newQuery(key);
    awaited =
        key.scope() == AnswerKey.Scope.DELEGATED
            ? lookups.upstreams.forwardDelegated(query, oldReplies, this)
            : lookups.upstreams.forward(query, oldReplies, this);
  }

  @Override
  public void answered(UpstreamReply forwarded) {
    awaited = Cancellable.NONE;
    DnsMessage reply = forwarded.message();
    int rcode = reply.rcode();
    if (!isAnswer(reply)) {
      boolean aboutTheQuestion =
          rcode == Rcode.REFUSED || rcode == Rcode.NOTIMP || rcode == Rcode.YXDOMAIN;
      EdnsOption error = reply.option(EdnsOption.EXTENDED_ERROR);
      fail(
          aboutTheQuestion ? rcode : Rcode.SERVFAIL,
          error != null
              ? error
              : ExtendedError.OTHER.saying("upstream said " + Rcode.string(rcode)));
      return;
    }
    if (held == null) {
      deadline.setIn(MAX_HOLD);
    }
    held =
        new Received(
            lookups.trustedPart(key, reply),
            forwarded.freshness(),
            askedAtVersion,
            loop.nowNanos());
    review(held, true);
  }

  @Override
  public void failed(String reason) {
    awaited = Cancellable.NONE;
    fail(Rcode.SERVFAIL, ExtendedError.NO_REACHABLE_AUTHORITY.saying(""));
  }

  private void fail(int rcode, EdnsOption error) {
    if (held != null) {
      review(held, false);
      return;
    }
    end(true);
    EncodedResponse known = lookups.withoutUpstream(key, true);
    if (known == null) {
      waiters.forEach(
          waiter -> lookups.gateway.rejections().refused(RejectionReason.UPSTREAM_UNAVAILABLE));
    }
    answerAll(known != null ? known : EncodedResponse.error(List.of(key.question()), rcode, error));
  }

  private void deadlinePassed() {
    if (held != null) {
      review(held, false);
      return;
    }
    overdue = true;
    EncodedResponse known = lookups.withoutUpstream(key, false);
    if (known != null) {
      answerAll(known);
    }
  }

  /** Answers the clients, or if {@code mayHold} perhaps waits for better evidence. */
  private void review(Received received, boolean mayHold) {
    AliasChain chain = received.chain();
    Question question = key.question();
    boolean mayAsk = mayHold && queries < MAX_QUERIES;
    boolean overtaken = store.hasAnswerChangedSince(chain, received.askedAtVersion());
    if (overtaken && mayAsk && queries - oldReplies == 1) {
      ask();
      return;
    }
    boolean behind = received.freshness() == Freshness.BEHIND;
    PublishedAnswers rival = store.contradicting(chain, question);
    if (rival != null && rival.isDoubted() && rival.standing() == Standing.FRESH) {
      if (lookups.feeds.confirm(rival.question(), received.nanos())) {
        rival.confirm();
      } else if (mayHold) {
        awaitAudit(received, rival);
        return;
      }
    }
    if (rival == null && !behind) {
      pass(received, !overtaken);
    } else if (rival == null) {
      replaceOld(received, null, mayAsk);
    } else if (rival.isKnownAfter(received.askedAtVersion())
        || behind
        || chain.reply().isStale()
        || rival.standing() == Standing.AHEAD) {
      if (behind) {
        // A reply also contradicts a transfer if it is the newer of the two.
        lookups.feeds.audit(rival.question());
      }
      replaceOld(received, rival, mayAsk);
    } else if (rival.standing() == Standing.STALE) {
      lookups.feeds.audit(rival.question());
      if (rival.hasReplaced(chain.records(question))) {
        replaceOld(received, rival, mayAsk);
      } else {
        rival.outdate(chain.records(question));
        pass(received, true);
      }
    } else {
      reviewAgainstFreshFeed(received, rival, mayHold);
    }
  }

  /**
   * The reply may have been made after the feed's records, so only a later audit shows the feed to
   * be newer.
   */
  private void reviewAgainstFreshFeed(Received received, PublishedAnswers feed, boolean mayHold) {
    boolean confirmed = lookups.feeds.confirm(feed.question(), received.nanos());
    if (!confirmed && mayHold) {
      awaitAudit(received, feed);
    } else if (mayOverlook(feed, received.chain().records(key.question()))) {
      feed.outdate(received.chain().records(key.question()));
      pass(received, confirmed);
    } else {
      if (confirmed || feed.mayAnswerAlone()) {
        store.settle(key, received.chain());
      }
      replaceOld(received, feed, mayHold && queries < MAX_QUERIES);
    }
  }

  private void awaitAudit(Received received, PublishedAnswers feed) {
    store.dispute(feed);
    awaited = loop.schedule(AUDIT_CHECK_GAP.nanos(auditChecks++), () -> review(received, true));
  }

  /** The reply is older than what is known. {@code newer} is a feed that contradicts it. */
  private void replaceOld(Received received, @Nullable PublishedAnswers newer, boolean mayAsk) {
    AliasChain chain = received.chain();
    Question question = key.question();
    boolean agreesWithFeed =
        newer == null
            && chain.links().size() == 1
            && !chain.isPartial()
            && store.feed(question) != null;
    EncodedResponse better =
        newer != null && !newer.isOutdated() && !newer.isDoubted() && !chain.isSigned()
            ? lookups.fromFeed(newer, question, chain.reply().flags())
            : store.findStale(key);
    // A feed with no records for the question cannot say why, so a reply is worth waiting for.
    boolean onlyDenies =
        newer != null && !chain.isSigned() && newer.reply(question, 0).answers().isEmpty();
    // An expired answer is marked as stale, which an edge takes for an outage.
    boolean worthAsking = onlyDenies || newer == null;
    if (better == null && !mayAsk && mayBothBeOld(newer, chain)) {
      end(false);
      answerAll(
          EncodedResponse.error(
              List.of(question),
              Rcode.SERVFAIL,
              ExtendedError.OTHER.saying("the upstream's answer may be out of date")));
    } else if (agreesWithFeed || (better == null && !mayAsk)) {
      pass(received, false);
    } else if (better != null && !(worthAsking && mayAsk)) {
      end(false);
      answerAll(better);
    } else {
      awaited = loop.schedule(QUERY_GAP.nanos(oldReplies++), this::ask);
    }
  }

  /** Whether the feed and the reply may each undo what a client has been given. */
  private boolean mayBothBeOld(@Nullable PublishedAnswers feed, AliasChain chain) {
    return feed != null
        && (feed.isDoubted()
            || (feed.isOutdated() && feed.hasReplaced(chain.records(key.question()))));
  }

  /**
   * Answers with the reply. Unless it is {@code trusted}, it gets a short TTL and is not cached.
   */
  private void pass(Received received, boolean trusted) {
    AliasChain chain = received.chain();
    long version = received.askedAtVersion();
    boolean changed = store.hasChangedSince(chain, version);
    store.passed(key.question(), chain);
    if (trusted && !changed && store.contradicting(chain, key.question()) == null) {
      store.settle(key, chain);
    }
    EncodedResponse answer = trusted && !changed ? store.find(key) : null;
    if (answer == null) {
      AliasChain kept = store.hasFeedIn(chain) ? withoutContradicted(chain) : chain;
      DnsMessage reply = kept.reply();
      boolean whole =
          reply.answers().size() == chain.reply().answers().size()
              && reply.authority().size() == chain.reply().authority().size();
      boolean sure =
          trusted
              && whole
              && !changed
              && reply.additional().size() == chain.reply().additional().size()
              && received.freshness() == Freshness.CURRENT;
      kept = lookups.advertiser.amend(kept);
      AliasChain result =
          sure ? kept : new AliasChain(ReplySanitizer.withTtlsUpTo(SHORT_TTL, kept.reply()));
      answer = EncodedResponse.of(EncodedResponse.Origin.UPSTREAM, result, loop);
      if (trusted && whole) {
        store.put(key, result, answer, version);
      } else {
        store.forget(key);
      }
    }
    // Only now, or this could replace the reply to a serving loop's later query.
    end(false);
    for (Waiter waiter : List.copyOf(waiters)) {
      if (changed && waiter.joinedAtVersion() > version) {
        lookups.find(key, waiter.reply());
      } else {
        waiter.reply().accept(answer);
      }
    }
  }

  /** An alias's target that a feed contradicts is cut off, and so gets a lookup of its own. */
  private AliasChain withoutContradicted(AliasChain chain) {
    DnsMessage reply =
        ReplySanitizer.sanitize(
                chain, link -> stands(store.contradicting(chain, link), chain.records(link)))
            .reply();
    return new AliasChain(
        reply.withAdditional(
            ReplySanitizer.keepSets(
                reply.additional(),
                (set, records) -> stands(store.contradicting(set, records, false), records))));
  }

  /**
   * Whether records beyond the question's own may stay in the reply. A feed that contradicts them
   * is audited.
   */
  private boolean stands(@Nullable PublishedAnswers rival, List<DnsRecord> records) {
    if (rival != null) {
      lookups.feeds.audit(rival.question());
    }
    return rival == null || mayOverlook(rival, records);
  }

  /** Whether the records may come from a wildcard that the feed does not see. */
  private boolean mayOverlook(PublishedAnswers feed, List<DnsRecord> served) {
    return feed.isEmpty()
        && !lookups.feeds.seesWildcards(feed.question())
        && !feed.hasReplaced(served);
  }

  private void answerAll(EncodedResponse answer) {
    List<Waiter> all = List.copyOf(waiters);
    waiters.clear();
    all.forEach(waiter -> waiter.reply().accept(answer));
  }

  private void end(boolean failed) {
    deadline.cancel();
    awaited.cancel();
    lookups.ended(key, failed);
  }
}
