package io.llqgateway.internal.answers.cache;

import io.llqgateway.internal.answers.feed.AnswerSet;
import io.llqgateway.internal.answers.feed.LiveAnswers;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.limits.GatewayContext;
import io.llqgateway.internal.settings.Options;
import io.micrometer.core.instrument.Gauge;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Answers for ordinary queries, never older than those published to subscribers.
 *
 * <p>Only the core loop writes, and a feed writes here before it publishes to any subscriber. A
 * change removes every cached answer that depends on its name, so whatever is cached was asked for
 * after the last change. Any loop may call {@link #find} and {@link #fresh}.
 */
public final class AnswerStore implements LiveAnswers {
  private static final int CHANGE_SLOTS = 1 << 14;

  private final GatewayContext gateway;
  private final Loop clock;
  private final PublishedAnswerIndex index;
  private final ReplyCache cache;

  /** The version of each name's last change. Names that share a slot only cost a second query. */
  private final long[] changedAt = new long[CHANGE_SLOTS];

  private long version;
  private List<Object> routes;

  /**
   * A forwarded reply, made fit for clients.
   *
   * @param overtaken whether a name in it changed while it was on its way
   */
  public record Accepted(EncodedResponse answer, boolean overtaken) {}

  public AnswerStore(GatewayContext gateway, Loop clock) {
    this.gateway = gateway;
    this.clock = clock;
    index = new PublishedAnswerIndex(clock);
    cache = new ReplyCache(clock, gateway.get(Options.CACHE_BYTES), gateway.meters());
    routes = currentRoutes();
    Gauge.builder("llq.gateway.cache.live.sets", index, PublishedAnswerIndex::openCount)
        .description("Answer sets that a feed keeps up to date")
        .register(gateway.meters());
  }

  /** Applies reloaded settings: the cache's size, and an empty cache if the upstreams changed. */
  public void reconfigure() {
    cache.resize(gateway.get(Options.CACHE_BYTES));
    if (!routes.equals(currentRoutes())) {
      routes = currentRoutes();
      Arrays.fill(changedAt, ++version);
      cache.clear();
    }
  }

  private List<Object> currentRoutes() {
    return List.of(gateway.get(Options.UPSTREAM), gateway.get(Options.RESOLVER));
  }

  @Override
  public void publish(Question question, AnswerSet answers, boolean stale) {
    boolean wasFresh = fresh(question) != null;
    RecordSet changed = index.publish(question, answers, !stale);
    if (!changed.isEmpty() || !wasFresh) {
      evict(question.name());
    }
    // A client that learns of a new instance asks for it next, and must not get an earlier denial.
    changed.list().stream().map(DnsRecord::target).filter(Objects::nonNull).forEach(this::evict);
  }

  @Override
  public void withdraw(Question question) {
    index.withdraw(question);
  }

  @Override
  public @Nullable AnswerSet fresh(Question question) {
    PublishedAnswers published = index.open(question);
    return published != null && published.fresh ? published.set : null;
  }

  /** Forgets what is cached, or on its way, for a name that has changed. */
  public void evict(DnsName name) {
    changedAt[slot(name)] = ++version;
    cache.removeAll(name);
  }

  /** The live or unexpired answer. A feed has no signatures, so it serves no query with DO. */
  public @Nullable EncodedResponse find(AnswerKey key) {
    PublishedAnswers published = key.dnssecOk() ? null : index.open(key.question());
    EncodedResponse live = published != null && published.fresh ? published.answer() : null;
    return live != null ? live : cache.unexpired(key);
  }

  /** The last that is known, for when no upstream answers (RFC 8767). */
  public @Nullable EncodedResponse findStale(AnswerKey key) {
    EncodedResponse answer = cache.evenIfExpired(key);
    PublishedAnswers published = index.open(key.question());
    if (answer == null && published != null) {
      answer = published.answer();
    }
    return answer == null ? null : answer.asStale();
  }

  /** Grows with every change. Note it when a query is forwarded. */
  public long version() {
    return version;
  }

  public boolean hasChangedSince(DnsName name, long earlierVersion) {
    return changedAt[slot(name)] > earlierVersion;
  }

  /** Takes a NOERROR or NXDOMAIN reply to a query that was sent at the given version. */
  public Accepted accept(AnswerKey key, DnsMessage reply, long askedAtVersion) {
    ReplySanitizer sanitizer = new ReplySanitizer(index, key.question(), reply);
    DnsMessage result = sanitizer.result();
    EncodedResponse answer =
        EncodedResponse.of(EncodedResponse.Origin.UPSTREAM, result, clock.nowNanos());
    Set<DnsName> names = sanitizer.names(result);
    boolean overtaken = names.stream().anyMatch(name -> hasChangedSince(name, askedAtVersion));
    if (!overtaken && !sanitizer.isOverruled()) {
      int seconds = sanitizer.lifetime(result);
      if (seconds > 0) {
        cache.put(key, answer.asCached(), names, seconds);
      } else {
        cache.remove(key);
      }
    }
    return new Accepted(answer, overtaken);
  }

  // Not the name's own hash, which differs between runs: a simulation must replay.
  private static int slot(DnsName name) {
    return Arrays.hashCode(name.toLowerCase().wire()) & (CHANGE_SLOTS - 1);
  }
}
