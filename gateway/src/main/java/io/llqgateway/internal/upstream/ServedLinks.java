package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.settings.Options;
import io.llqgateway.internal.source.GatewayIdentity;
import io.llqgateway.internal.source.LinkSource;
import io.llqgateway.internal.source.LinkZone;
import io.llqgateway.internal.source.failover.SharedSource;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The zones that stand for links. Such a zone has no server, so it has no health check, no loop
 * probe and nothing to fail over to.
 */
final class ServedLinks {
  /** One zone. Its source outlasts a reload that drops it, until its questions have moved. */
  record Served(LinkZone zone, LinkUpstream upstream, LinkSource source, SharedSource shared) {}

  private final RouterContext context;
  private final Map<String, LinkUpstream> links = new HashMap<>();
  private Map<DnsName, Served> zones = Map.of();
  private volatile Supplier<GatewayIdentity> identity = () -> new GatewayIdentity(null, 0, 0);

  ServedLinks(RouterContext context) {
    this.context = context;
  }

  void setIdentity(Supplier<GatewayIdentity> newIdentity) {
    identity = newIdentity;
  }

  /** A link that stays keeps its sockets and its cache. */
  void serve(List<LinkZone> wanted) {
    Map<DnsName, Served> before = zones;
    zones = new LinkedHashMap<>();
    for (LinkZone zone : wanted) {
      Served kept = before.get(zone.apex());
      zones.put(zone.apex(), kept != null && kept.zone.equals(zone) ? kept : open(zone));
    }
    for (Served old : before.values()) {
      if (old.equals(zones.get(old.zone.apex()))) {
        old.source.identityChanged();
      } else {
        old.shared.release();
      }
    }
  }

  @Nullable Served at(@Nullable DnsName apex) {
    return apex == null ? null : zones.get(apex);
  }

  Collection<Served> all() {
    return zones.values();
  }

  List<UpstreamStatus> status() {
    return all().stream()
        .map(each -> each.upstream.status(each.zone.apex(), each.shared.liveQuestions()))
        .toList();
  }

  private Served open(LinkZone zone) {
    LinkUpstream upstream =
        links.computeIfAbsent(zone.label(), absent -> new LinkUpstream(context, zone));
    upstream.retain();
    LinkSource source =
        upstream.link.serve(
            zone,
            () -> identity.get(),
            () -> context.gateway.get(Options.LINGER),
            context.meters.observer(zone.kind()));
    SharedSource shared =
        new SharedSource(
            zone.kind(),
            null,
            () -> source,
            () -> {
              source.close();
              if (upstream.release()) {
                links.remove(zone.label());
              }
            });
    shared.retain();
    return new Served(zone, upstream, source, shared);
  }
}
