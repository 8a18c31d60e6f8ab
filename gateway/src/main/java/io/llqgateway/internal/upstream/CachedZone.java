package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.Alarm;
import io.llqgateway.internal.io.Cooldown;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.FollowedZone;
import io.llqgateway.internal.source.Freshness;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.ZoneChange;
import io.llqgateway.internal.source.ZoneVersion;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One zone from which answers are cached, followed at each of its servers. The preferred server
 * that works sets the version. As in fail-over, an older version is disbelieved for {@link
 * ZoneVersion#CATCH_UP_LIMIT}.
 */
final class CachedZone {
  /** How long a change at another server makes this one's replies unsure, until it shows it too. */
  private static final Duration REPLICATION_TIME = Duration.ofMinutes(2);

  private final Loop loop;
  private final DnsName apex;
  private final Consumer<ZoneChange> listener;
  private final Alarm catchUpAlarm;
  private final Alarm endAlarm;
  private final Cooldown replication;
  private Map<UpstreamServer, FollowedZone> servers = Map.of();
  private final Map<UpstreamServer, ZoneVersion> lastShown = new HashMap<>();

  /** When each server's replies were first found to be from an older version. */
  private final Map<UpstreamServer, Long> behindSince = new HashMap<>();

  /** The servers whose replies need no judging. It is emptied before a change is passed on. */
  private final Map<UpstreamServer, FollowedZone> quiet = new ConcurrentHashMap<>();

  private volatile @Nullable ZoneVersion version;
  private @Nullable ZoneVersion newestElsewhere;
  private long endNanos;

  /** {@code ended} runs once no answer that was judged can still be cached. */
  CachedZone(Loop loop, DnsName apex, Consumer<ZoneChange> listener, Runnable ended) {
    this.loop = loop;
    this.apex = apex;
    this.listener = listener;
    catchUpAlarm = new Alarm(loop, this::believePreferred);
    replication = new Cooldown(loop, REPLICATION_TIME);
    endAlarm = new Alarm(loop, () -> endIfUnused(ended));
    endNanos = loop.nowNanos();
    endAlarm.setIn(CachedZones.SHORTEST_FOLLOW);
  }

  DnsName apex() {
    return apex;
  }

  /** Any loop may call. */
  boolean hasVersion() {
    return version != null;
  }

  /**
   * Whether {@link #judge} would find any reply of the server current, except to an SOA query. Any
   * loop may call.
   */
  boolean isQuietAt(UpstreamServer server) {
    FollowedZone zone = quiet.get(server);
    return zone != null && !zone.isBehind();
  }

  /** Follows the zone at these servers, the preferred first, and at no others. */
  void useServers(List<UpstreamServer> now) {
    quiet.clear();
    Map<UpstreamServer, FollowedZone> before = new LinkedHashMap<>(servers);
    servers = new LinkedHashMap<>();
    for (UpstreamServer server : now) {
      FollowedZone kept = before.remove(server);
      if (kept == null) {
        server.sharedSource().retain();
      }
      servers.put(
          server,
          kept != null
              ? kept
              : server.sharedSource().followZone(apex, change -> changed(server, change)));
    }
    before.forEach(
        (server, zone) -> {
          zone.cancel();
          server.sharedSource().release();
        });
    behindSince.keySet().retainAll(servers.keySet());
    lastShown.clear();
    servers.forEach((server, zone) -> lastShown.compute(server, (key, old) -> zone.version()));
    advance();
  }

  void close() {
    useServers(List.of());
    catchUpAlarm.cancel();
    endAlarm.cancel();
  }

  void keepFor(Duration time) {
    long end = loop.nowNanos() + time.toNanos();
    endNanos = end - endNanos > 0 ? end : endNanos;
  }

  Freshness judge(UpstreamServer server, Question question, QueryResult result) {
    FollowedZone zone = servers.get(server);
    ZoneVersion own = zone == null ? null : zone.version();
    if (zone == null || own == null) {
      return preferred() == null ? Freshness.CURRENT : Freshness.UNSURE;
    }
    if (!own.isBefore(version)) {
      behindSince.remove(server);
    } else if (!isBelieved(server)) {
      behindSince.putIfAbsent(server, loop.nowNanos());
      return Freshness.BEHIND;
    }
    Freshness freshness = zone.judge(question, result);
    if (!replication.isOver() && own.isBefore(newestElsewhere)) {
      return freshness == Freshness.CURRENT ? Freshness.UNSURE : freshness;
    }
    if (!own.isBefore(version) && zone.isQuiet()) {
      quiet.putIfAbsent(server, zone);
    }
    return freshness;
  }

  /**
   * Queries may be spread over servers with unrelated serials, so one that is in use and stays
   * behind counts at last.
   */
  private boolean isBelieved(UpstreamServer server) {
    Long since = behindSince.get(server);
    return since != null
        && loop.nowNanos() - since >= ZoneVersion.CATCH_UP_LIMIT.toNanos()
        && !server.equals(preferred());
  }

  private void changed(UpstreamServer server, ZoneChange change) {
    quiet.clear();
    FollowedZone zone = servers.get(server);
    ZoneVersion own = zone == null ? null : zone.version();
    ZoneVersion known = version;
    boolean preferred = server.equals(preferred());
    ZoneVersion ownBefore = own == null ? null : lastShown.put(server, own);
    if (preferred && own != null && own.isBefore(ownBefore)) {
      // The source lowers a version only after it has waited out the limit itself.
      believePreferred();
      return;
    }
    advance();
    if (own == null || known == null || change.isEmpty()) {
      return;
    }
    if (!own.isBefore(known)) {
      behindSince.remove(server);
    }
    if (!preferred && known.isBefore(own)) {
      newestElsewhere = own;
      replication.start();
    }
    // A server that is only catching up tells of changes that the cache has had already.
    if (preferred ? !own.isBefore(known) : known.isBefore(own) || isBelieved(server)) {
      listener.accept(change);
    }
  }

  private void advance() {
    ZoneVersion shown = preferredVersion();
    if (shown != null && shown.isBefore(version)) {
      catchUpAlarm.setWithin(ZoneVersion.CATCH_UP_LIMIT.toNanos());
    } else if (shown != null) {
      catchUpAlarm.cancel();
      boolean first = version == null;
      version = shown;
      if (first) {
        listener.accept(ZoneChange.whole(apex));
      }
    }
  }

  private void believePreferred() {
    if (preferredVersion() != null) {
      quiet.clear();
      version = null;
      advance();
    }
  }

  private @Nullable UpstreamServer preferred() {
    for (Map.Entry<UpstreamServer, FollowedZone> each : servers.entrySet()) {
      if (each.getValue().version() != null) {
        return each.getKey();
      }
    }
    return null;
  }

  private @Nullable ZoneVersion preferredVersion() {
    FollowedZone zone = servers.get(preferred());
    return zone == null ? null : zone.version();
  }

  private void endIfUnused(Runnable ended) {
    if (endNanos - loop.nowNanos() > 0) {
      endAlarm.setIn(endNanos - loop.nowNanos());
    } else {
      ended.run();
    }
  }
}
