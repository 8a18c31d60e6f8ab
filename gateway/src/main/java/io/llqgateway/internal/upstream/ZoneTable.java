package io.llqgateway.internal.upstream;

import io.llqgateway.internal.answers.feed.Coverage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.settings.LinkZones;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.settings.Settings;
import io.llqgateway.internal.settings.UpstreamSpec;
import io.llqgateway.internal.source.LinkZone;
import io.llqgateway.internal.source.SourceKind;
import io.llqgateway.internal.source.zone.ZoneSource;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/** Which zones the settings cover, and how well. It never changes, so any loop may read it. */
final class ZoneTable {
  private static final int FIRST_META_TYPE = 128;

  private final Map<DnsName, Set<SourceKind>> zones = new LinkedHashMap<>();
  private final Set<DnsName> linkZones = new HashSet<>();
  private final boolean hasResolver;

  ZoneTable(Settings settings) {
    for (UpstreamSpec spec : settings.get(Options.UPSTREAM)) {
      zones.computeIfAbsent(spec.zone(), zone -> new HashSet<>()).add(spec.url().kind());
    }
    hasResolver = !settings.get(Options.RESOLVER).isEmpty();
    for (LinkZone zone : LinkZones.of(settings.get(Options.UPSTREAM))) {
      zones.put(zone.apex(), Set.of(zone.kind()));
      linkZones.add(zone.apex());
    }
  }

  /** The longest configured zone that holds the name. */
  @Nullable DnsName zoneOf(DnsName name) {
    if (zones.size() == 1) {
      // The usual case, which every setup meets, needs no parent names made.
      DnsName only = zones.keySet().iterator().next();
      return name.isUnder(only) ? only : null;
    }
    DnsName zone = name;
    while (!zones.containsKey(zone)) {
      if (zone.isRoot()) {
        return null;
      }
      zone = zone.parent();
    }
    return zone;
  }

  boolean isOnLink(DnsName name) {
    return !linkZones.isEmpty() && linkZones.contains(zoneOf(name));
  }

  boolean canForward(DnsName name) {
    return hasResolver || zoneOf(name) != null;
  }

  /** A question is covered only if it would survive a fail-over to any of its upstreams. */
  Coverage coverage(Question question, DnsName routingName) {
    DnsName zone = zoneOf(routingName);
    if (zone == null && !hasResolver) {
      return Coverage.NO_UPSTREAM;
    }
    // Discovery may always end in polling.
    Set<SourceKind> kinds =
        zone == null ? Set.of(ZoneSource.KIND) : zones.getOrDefault(zone, Set.of());
    boolean covered = !isMeta(question);
    for (SourceKind kind : kinds) {
      covered &= kind.canFollow(question);
    }
    return covered ? Coverage.COVERED : Coverage.UNSUPPORTED;
  }

  // No zone holds records of these types or classes (RFC 6895 §3).
  private static boolean isMeta(Question question) {
    int type = question.type();
    return type == 0
        || type == Type.OPT
        || (type >= FIRST_META_TYPE && type < Type.ANY)
        || question.dnsClass() == 0
        || question.dnsClass() == DClass.NONE;
  }
}
