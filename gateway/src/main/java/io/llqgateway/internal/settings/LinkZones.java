package io.llqgateway.internal.settings;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.source.LinkUrl;
import io.llqgateway.internal.source.LinkZone;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * The zones that the {@code upstream} setting serves from links, and what can be wrong with them.
 */
public final class LinkZones {
  private LinkZones() {}

  /** Those that are named, and then the zones of hosts that their URLs add. */
  public static List<LinkZone> of(List<UpstreamSpec> upstreams) {
    Map<DnsName, LinkZone> zones = new LinkedHashMap<>();
    for (UpstreamSpec spec : upstreams) {
      UpstreamSpec services = servicesOf(spec, upstreams);
      LinkUrl url = spec.url().link();
      if (url != null && services != null) {
        DnsName hosts =
            url.hosts() != null
                ? url.hosts()
                : Objects.requireNonNull(services.url().link()).hosts();
        LinkUrl whole =
            new LinkUrl(url.interfaceName(), hosts, url.types(), url.hidden(), url.peers());
        zones.putIfAbsent(
            spec.zone(), new LinkZone(spec.zone(), services.zone(), spec.url().kind(), whole));
      }
    }
    for (LinkZone zone : List.copyOf(zones.values())) {
      zones.putIfAbsent(
          zone.hosts(), new LinkZone(zone.hosts(), zone.services(), zone.kind(), zone.url()));
    }
    return List.copyOf(zones.values());
  }

  /** The upstream whose zone holds the link's services. For a reverse zone that is another one. */
  private static @Nullable UpstreamSpec servicesOf(
      UpstreamSpec spec, List<UpstreamSpec> upstreams) {
    if (!LinkZone.isReverse(spec.zone())) {
      return spec;
    }
    return upstreams.stream()
        .filter(other -> !LinkZone.isReverse(other.zone()) && isSameLink(spec, other))
        .min(Comparator.comparing(other -> !other.url().equals(spec.url())))
        .orElse(null);
  }

  private static boolean isSameLink(UpstreamSpec one, UpstreamSpec other) {
    return other.url().link() != null && one.url().toString().equals(other.url().toString());
  }

  /** Why one of the upstreams cannot be used, if it names a link. */
  static List<String> problems(UpstreamSpec spec, List<UpstreamSpec> upstreams) {
    LinkUrl url = spec.url().link();
    List<String> problems = new ArrayList<>();
    if (url == null) {
      return problems;
    }
    if (spec.zone().isRoot()) {
      return List.of(spec.url() + " needs a zone, as in office.example=" + spec.url());
    }
    if (servicesOf(spec, upstreams) == null) {
      problems.add(
          "the reverse zone "
              + spec.zone()
              + " needs a zone for the names of its hosts, as in office.example="
              + spec.url());
    }
    DnsName hosts = url.hosts();
    if (hosts != null && LinkZone.isReverse(hosts)) {
      problems.add("hosts= names the reverse zone " + hosts);
    }
    for (UpstreamSpec other : upstreams) {
      LinkUrl otherLink = other.url().link();
      boolean sharesHosts =
          hosts != null
              && !isSameLink(spec, other)
              && (hosts.equals(other.zone())
                  || (otherLink != null && hosts.equals(otherLink.hosts())));
      if (sharesHosts || (!other.equals(spec) && other.zone().equals(spec.zone()))) {
        problems.add(
            "the zone "
                + (sharesHosts ? hosts : spec.zone())
                + " stands for "
                + spec.url()
                + ", so it cannot also have "
                + other.url());
      }
    }
    url.peers().forEach(peer -> whyNoServerName(peer, upstreams).ifPresent(problems::add));
    return problems;
  }

  /**
   * The name of a zone's server must not lie in any zone that stands for a link (RFC 8766 §6.2).
   */
  static Optional<String> whyNoServerName(DnsName host, List<UpstreamSpec> upstreams) {
    return of(upstreams).stream()
        .filter(zone -> !zone.apex().isRoot() && host.isUnder(zone.apex()))
        .findFirst()
        .map(
            zone ->
                host
                    + " lies in "
                    + zone.apex()
                    + ", whose names belong to the devices on "
                    + zone.url().interfaceName()
                    + "; name the gateway outside that zone");
  }
}
