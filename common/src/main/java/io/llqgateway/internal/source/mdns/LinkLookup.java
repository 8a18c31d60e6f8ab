package io.llqgateway.internal.source.mdns;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.source.SourceOutage;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * Follows one question on the link, with the questions that decide which of its answers are shown:
 * a browse follows the SRV record and the addresses of each instance.
 */
final class LinkLookup implements ContinuousQuery.Follower {
  /** A chatty device must not make us work through a long list for each of its packets. */
  private static final Duration UPDATE_GAP = Duration.ofMillis(20);

  private static final SourceOutage OVERFLOW =
      new SourceOutage(SourceOutage.Kind.FULL, "the link's cache has no room for all the answers");

  private final ProxiedZone zone;
  private final Querier querier;
  private final ContinuousQuery query;
  private final boolean subscribed;
  private final Alarm alarm;
  private final Cooldown updates;
  private Map<Question, ContinuousQuery> supporting = Map.of();

  private boolean hidesAny;

  private LinkLookup(ProxiedZone zone, Question onLink, boolean subscribed, Runnable changed) {
    this.subscribed = subscribed;
    this.zone = zone;
    this.querier = zone.querier();
    this.alarm = new Alarm(querier.loop, changed);
    this.updates = new Cooldown(querier.loop, UPDATE_GAP);
    this.query = querier.follow(onLink, this);
    changed();
  }

  /** {@code changed} runs later, never within a call, and should begin with {@link #update}. */
  static LinkLookup subscribed(ProxiedZone zone, Question onLink, Runnable changed) {
    return new LinkLookup(zone, onLink, true, changed);
  }

  /** The same, for the reply to an ordinary query. */
  static LinkLookup oneShot(ProxiedZone zone, Question onLink, Runnable changed) {
    return new LinkLookup(zone, onLink, false, changed);
  }

  /** Reads the cache, and returns the records to show, with their names on the link. */
  List<DnsRecord> update() {
    updates.start();
    Map<Question, ContinuousQuery> needed = new LinkedHashMap<>();
    Function<Question, List<DnsRecord>> link =
        question -> {
          needed.computeIfAbsent(question, absent -> querier.follow(absent, this));
          return querier.cache.answers(question);
        };
    List<DnsRecord> all = querier.cache.answers(query.question);
    List<DnsRecord> shown = zone.filter().shown(all, link);
    hidesAny = shown.size() < all.size();
    dropAllBut(needed);
    return shown;
  }

  /** Why the cache cannot be trusted for the question now; null if it can. */
  @Nullable SourceOutage outage() {
    return query.isIncomplete() ? OVERFLOW : querier.outage();
  }

  /** Whether the question has been sent, and every device has had the time to answer. */
  boolean isCollected() {
    return query.isCollected();
  }

  /** Whether the last update can be taken for the link's whole answer. */
  boolean isSettled() {
    return query.isSettled()
        && (!hidesAny || supporting.values().stream().allMatch(ContinuousQuery::isSettled));
  }

  void reconfirm() {
    querier.reconfirm(query.question, record -> true);
  }

  void close() {
    alarm.cancel();
    dropAllBut(Map.of());
    querier.drop(query, this);
  }

  @Override
  public void changed() {
    alarm.setWithin(updates.remainingNanos());
  }

  /**
   * An instance without an SRV record is probably gone, though its PTR record has an hour to live.
   */
  @Override
  public void unanswered(Question question) {
    if (question.type() == Type.SRV) {
      querier.reconfirm(
          query.question, record -> question.name().equals(LinkNames.instanceOf(record)));
    }
  }

  @Override
  public boolean isSubscribed() {
    return subscribed;
  }

  private void dropAllBut(Map<Question, ContinuousQuery> needed) {
    supporting.forEach(
        (question, each) -> {
          if (!needed.containsKey(question) && !each.equals(query)) {
            querier.drop(each, this);
          }
        });
    supporting = needed;
  }
}
