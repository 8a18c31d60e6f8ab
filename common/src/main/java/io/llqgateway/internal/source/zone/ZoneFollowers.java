package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.source.FollowedZone;
import io.llqgateway.internal.source.Freshness;
import io.llqgateway.internal.source.QueryResult;
import io.llqgateway.internal.source.ZoneChange;
import io.llqgateway.internal.source.ZoneVersion;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Type;

/**
 * Those who cache answers from one {@link WatchedZone}. It judges their replies and passes on its
 * changes.
 */
final class ZoneFollowers {
  private final WatchedZone zone;
  private final Runnable whenOneLeaves;
  private final Set<Follower> followers = new LinkedHashSet<>();

  ZoneFollowers(WatchedZone zone, Runnable whenOneLeaves) {
    this.zone = zone;
    this.whenOneLeaves = whenOneLeaves;
  }

  FollowedZone add(Consumer<ZoneChange> listener) {
    Follower follower = new Follower(listener);
    followers.add(follower);
    return follower;
  }

  boolean isEmpty() {
    return followers.isEmpty();
  }

  void cancelAll() {
    List.copyOf(followers).forEach(Follower::cancel);
  }

  /** A listener may end the zone, so call this last. */
  void report(ZoneChange change) {
    for (Follower follower : List.copyOf(followers)) {
      if (followers.contains(follower)) {
        follower.listener.accept(change);
      }
    }
  }

  private final class Follower implements FollowedZone {
    private final Consumer<ZoneChange> listener;

    Follower(Consumer<ZoneChange> listener) {
      this.listener = listener;
    }

    @Override
    public @Nullable ZoneVersion version() {
      return zone.hasSerial() && zone.outage() == null
          ? new ZoneVersion(zone.apex(), zone.serial())
          : null;
    }

    @Override
    public Freshness judge(Question question, QueryResult result) {
      boolean oldSoa = false;
      DnsRecord shown = result.soa();
      if (shown != null && zone.hasSerial() && shown.name().equals(zone.apex())) {
        oldSoa = question.type() == Type.SOA && Soa.isAfter(zone.serial(), Soa.serial(shown));
        if (Soa.isAfter(Soa.serial(shown), zone.serial())) {
          zone.checker.checkSoon();
        }
      }
      RecentChanges changes = zone.changes();
      Conflict conflict = result.isAnswer() ? changes.conflictWith(question, result) : null;
      if (zone.isBehind() || (conflict != null && conflict.nameExists())) {
        return Freshness.BEHIND;
      }
      if (conflict == null && changes.names(question)) {
        return Freshness.CURRENT;
      }
      return oldSoa || zone.hasUselessSerial() || changes.mayLag(question.name())
          ? Freshness.UNSURE
          : Freshness.CURRENT;
    }

    @Override
    public boolean isQuiet() {
      return !zone.isBehind() && !zone.hasUselessSerial() && zone.changes().isEmpty();
    }

    @Override
    public boolean isBehind() {
      return zone.isBehind();
    }

    @Override
    public void cancel() {
      if (followers.remove(this)) {
        whenOneLeaves.run();
      }
    }
  }
}
