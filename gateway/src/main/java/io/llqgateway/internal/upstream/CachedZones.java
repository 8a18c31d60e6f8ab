package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.RequestQueue;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.Freshness;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.ZoneChange;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/**
 * Follows the {@code dns://} zones from which answers are cached. It lives on the core loop, except
 * where a method says otherwise.
 *
 * <p>A configured zone is followed before its first query leaves. Other zones at the same servers
 * are found afterwards, from denials and by SOA queries, and what was cached from them is then
 * dropped.
 */
final class CachedZones {
  static final Duration SHORTEST_FOLLOW = Duration.ofSeconds(10);

  /**
   * Each costs an SOA query to each server every poll interval. Other zones' answers last their
   * TTL.
   */
  private static final int MAX_ZONES = 2000;

  private static final Duration LONGEST_FOLLOW = Duration.ofDays(1);

  /** The zone at {@code apex}, as the upstreams of the configured zone {@code route} serve it. */
  private record Key(DnsName route, DnsName apex) {}

  private final Router router;
  private final Loop loop;
  private final ZoneSearches searches;
  private final FirstQueries firstQueries;
  private final Map<Key, CachedZone> zones = new ConcurrentHashMap<>();

  /** The keys of {@link #zones}, in an order that replays in a simulation. */
  private final Set<Key> oldestFirst = new LinkedHashSet<>();

  private Consumer<ZoneChange> listener = change -> {};

  /** Whether a reply may soon be unsure for want of room to search for its zone. */
  private volatile boolean crowded;

  CachedZones(Router router, Loop loop) {
    this.router = router;
    this.loop = loop;
    searches = new ZoneSearches(loop, this::serversOf, this::found);
    firstQueries = new FirstQueries(loop);
  }

  void setListener(Consumer<ZoneChange> newListener) {
    listener = newListener;
  }

  /** Runs {@code send} once changes to the name's zone will be noticed, or after a short wait. */
  Cancellable whenFollowed(Question question, Supplier<Cancellable> send) {
    DnsName route = router.zoneOf(question.name());
    if (route == null || !isFollowedFirst(route, question)) {
      return send.get();
    }
    if (!firstQueries.isHolding(route)
        && find(route, question.name()) == null
        && !searches.isRecent(route, route)) {
      List<UpstreamServer> servers = serversOf(route);
      if (!servers.isEmpty()
          && searches.start(servers.get(0), route, RequestQueue.Priority.URGENT)) {
        firstQueries.hold(route);
      }
    }
    return firstQueries.send(route, send);
  }

  private static boolean isFollowedFirst(DnsName route, Question question) {
    return !route.isRoot() && question.dnsClass() == DClass.IN;
  }

  /** Whether the question has no need of {@link #whenFollowed}. Any loop may call. */
  boolean mayAskAtOnce(Question question) {
    DnsName route = router.zoneOf(question.name());
    if (route == null || !isFollowedFirst(route, question)) {
      return true;
    }
    CachedZone zone = find(route, question.name());
    return zone != null && zone.hasVersion();
  }

  /** Whether {@link #judge} is sure to find the reply current. Any loop may call. */
  boolean isSurelyCurrent(UpstreamServer server, DnsMessage reply) {
    if (!isFromZone(server, reply)) {
      return true;
    }
    Question asked = reply.questions().get(0);
    if (crowded || asked.type() == Type.SOA) {
      return false;
    }
    for (DnsName name : namesIn(server.zone(), reply)) {
      CachedZone zone = find(server.zone(), Question.of(name, asked.type()).nameInZone());
      if (zone == null || !zone.isQuietAt(server) || showsOtherZone(reply, zone.apex())) {
        return false;
      }
    }
    return true;
  }

  private static boolean showsOtherZone(DnsMessage reply, DnsName apex) {
    for (List<DnsRecord> section : List.of(reply.answers(), reply.authority())) {
      for (DnsRecord record : section) {
        if (record.type() == Type.SOA && !record.name().equals(apex)) {
          return true;
        }
      }
    }
    return false;
  }

  /** Judges a reply that was {@linkplain #isSurelyCurrent surely current} and has been cached. */
  void judgeLate(UpstreamServer server, DnsMessage reply) {
    if (judge(server, reply).freshness() != Freshness.CURRENT) {
      listener.accept(new ZoneChange(server.zone(), namesIn(server.zone(), reply), Set.of()));
    }
  }

  private static boolean isFromZone(UpstreamServer server, DnsMessage reply) {
    return server.followsZones()
        && reply.has(Header.AA)
        && reply.questions().size() == 1
        && reply.questions().get(0).dnsClass() == DClass.IN;
  }

  /** Each link of an alias chain is a question of its own, perhaps in another zone. */
  private static Set<DnsName> namesIn(DnsName route, DnsMessage reply) {
    Question asked = reply.questions().get(0);
    Set<DnsName> names = new LinkedHashSet<>(2);
    names.add(asked.name());
    for (DnsRecord record : reply.answers()) {
      DnsName target =
          record.type() == Type.CNAME && asked.type() != Type.CNAME ? record.target() : null;
      if (target != null && target.isUnder(route)) {
        names.add(target);
      }
    }
    return names;
  }

  /**
   * Judges a server's reply, and keeps following its zones for as long as the reply may be cached.
   */
  UpstreamReply judge(UpstreamServer server, DnsMessage reply) {
    if (server.followsZones() && !reply.has(Header.AA) && !reply.has(Header.RA)) {
      keepForReferral(server, reply);
    }
    if (!isFromZone(server, reply)) {
      return UpstreamReply.current(reply);
    }
    Question asked = reply.questions().get(0);
    Freshness worst = Freshness.CURRENT;
    for (DnsName name : namesIn(server.zone(), reply)) {
      Freshness freshness = judge(server, Question.of(name, asked.type()), reply);
      worst = freshness.compareTo(worst) > 0 ? freshness : worst;
    }
    if (crowded != searches.isCrowded()) {
      crowded = searches.isCrowded();
    }
    return new UpstreamReply(reply, worst);
  }

  /** A referral is cached too, and ends with a change in the zone above its cut. */
  private void keepForReferral(UpstreamServer server, DnsMessage reply) {
    for (DnsRecord record : reply.authority()) {
      if (record.type() == Type.NS && !record.name().isRoot()) {
        DnsName parent = record.name().parent();
        searchIfNew(server, parent);
        CachedZone zone = find(server.zone(), parent);
        if (zone != null) {
          zone.keepFor(Duration.ofSeconds(Math.min(record.ttl(), LONGEST_FOLLOW.toSeconds())));
        }
      }
    }
  }

  private Freshness judge(UpstreamServer server, Question question, DnsMessage reply) {
    DnsName route = server.zone();
    DnsName name = question.nameInZone();
    QueryResult result = QueryResult.of(0, question, reply);
    DnsRecord soa = result.soa();
    boolean unsure = false;
    if (soa != null) {
      follow(route, soa.name());
    } else if (!result.records().isEmpty()) {
      // An answer does not say which zone it is from. Its parent's zone is likely, its own
      // possible.
      unsure = !searchIfNew(server, name.parent());
      if (searches.hasRoomToSpare()
          && !zones.containsKey(new Key(route, name))
          && !searches.isRecent(route, name)) {
        searches.start(server, name, RequestQueue.Priority.ROUTINE);
      }
    }
    CachedZone zone = find(route, name);
    if (zone == null) {
      return unsure ? Freshness.UNSURE : Freshness.CURRENT;
    }
    Duration ttl = Duration.ofSeconds(result.ttlSeconds());
    zone.keepFor(ttl.compareTo(LONGEST_FOLLOW) < 0 ? ttl : LONGEST_FOLLOW);
    Freshness freshness = zone.judge(server, question, result);
    return freshness == Freshness.CURRENT && unsure ? Freshness.UNSURE : freshness;
  }

  /**
   * A NOTIFY from an upstream names this zone. If it is followed, its check tells what has changed.
   */
  void notified(DnsName zone) {
    if (zones.entrySet().stream()
        .noneMatch(each -> each.getKey().apex.equals(zone) && each.getValue().hasVersion())) {
      listener.accept(ZoneChange.whole(zone));
    }
  }

  /** The upstreams or their addresses have changed. */
  void serversChanged() {
    for (Key key : List.copyOf(oldestFirst)) {
      List<UpstreamServer> servers = serversOf(key.route);
      if (servers.isEmpty()) {
        end(key);
      } else {
        Objects.requireNonNull(zones.get(key)).useServers(servers);
      }
    }
  }

  /** Follows no zone until the next reply, so that versions of other servers do not count. */
  void reset() {
    searches.reset();
    for (Key key : List.copyOf(oldestFirst)) {
      end(key);
      listener.accept(ZoneChange.whole(key.apex));
    }
  }

  private List<UpstreamServer> serversOf(DnsName route) {
    ZoneUpstreams group = router.groupAt(route);
    return group == null
        ? List.of()
        : group.servers().stream()
            .filter(server -> server.followsZones() && !server.isLooping())
            .toList();
  }

  private @Nullable CachedZone find(DnsName route, DnsName name) {
    for (DnsName apex = name; !zones.isEmpty(); apex = apex.parent()) {
      CachedZone zone = zones.get(new Key(route, apex));
      if (zone != null || apex.isRoot()) {
        return zone;
      }
    }
    return null;
  }

  private @Nullable CachedZone follow(DnsName route, DnsName apex) {
    Key key = new Key(route, apex);
    CachedZone zone = zones.get(key);
    if (zone == null && zones.size() < MAX_ZONES) {
      zone = new CachedZone(loop, apex, change -> changed(route, change), () -> end(key));
      zones.put(key, zone);
      oldestFirst.add(key);
      zone.useServers(serversOf(route));
    }
    return zone;
  }

  private void changed(DnsName route, ZoneChange change) {
    listener.accept(change);
    firstQueries.release(route);
  }

  private void end(Key key) {
    oldestFirst.remove(key);
    Objects.requireNonNull(zones.remove(key)).close();
    // The searches that led to this zone must be made again.
    searches.forgetRecent();
  }

  /**
   * Returns false if the name's zone should be searched for, and too many searches are under way.
   */
  private boolean searchIfNew(UpstreamServer server, DnsName name) {
    DnsName route = server.zone();
    return !name.isUnder(route)
        || zones.containsKey(new Key(route, name))
        || searches.isRecent(route, name)
        || searches.start(server, name, RequestQueue.Priority.SETUP);
  }

  private void found(UpstreamServer server, DnsName name, QueryResult result) {
    DnsName route = server.zone();
    DnsRecord soa = result.requireAuthority().soa();
    if (result.isAuthoritative() && result.isAliasInPlaceOfSoa()) {
      searchIfNew(server, name.parent());
    }
    CachedZone zone = soa == null ? null : follow(route, soa.name());
    if (name.equals(route) && (zone == null || zone.hasVersion())) {
      firstQueries.release(route);
    }
  }
}
