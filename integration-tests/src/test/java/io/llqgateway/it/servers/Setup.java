package io.llqgateway.it.servers;

import io.llqgateway.it.peers.Bind;
import io.llqgateway.it.peers.Dnsmasq;
import io.llqgateway.it.peers.Knot;
import io.llqgateway.it.peers.NameServer;
import io.llqgateway.it.peers.Nsd;
import io.llqgateway.it.peers.PowerDns;
import java.time.Duration;
import java.util.List;
import java.util.Locale;

/** The servers of one zone: one alone, or a primary and a secondary of different makes. */
enum Setup {
  BIND,
  BIND_QUERIES_ONLY,
  KNOT,
  NSD,
  POWERDNS,
  POWERDNS_NO_CACHES,
  DNSMASQ,
  BIND_AND_KNOT,
  KNOT_AND_NSD,
  NSD_AND_BIND,
  POWERDNS_AND_KNOT,
  POWERDNS_CACHES_AND_BIND,
  BIND_AND_DNSMASQ;

  /** PowerDNS keeps a denial for 60 s, and a reply that was made from it for 20 s more. */
  static final Duration POWERDNS_CACHES = Duration.ofSeconds(80);

  /** How often a question is asked again after a new serial that came without a transfer. */
  private static final Duration ASKING_AGAIN = Duration.ofSeconds(7);

  String label() {
    return name().toLowerCase(Locale.ROOT).replace('_', '-');
  }

  /**
   * dnsmasq has no wildcards or delegations. With them, PowerDNS's caches join old and new records
   * into answers that no version of the zone gives.
   */
  boolean isFlat() {
    return this == DNSMASQ || this == BIND_AND_DNSMASQ || hasCaches();
  }

  boolean hasCaches() {
    return this == POWERDNS || this == POWERDNS_CACHES_AND_BIND;
  }

  boolean isPair() {
    return name().contains("_AND_");
  }

  /**
   * The primary, then the secondary if there is one. They are running, with these zone-file lines.
   */
  List<NameServer> start(Scenarios scenarios, String zone, String... lines) {
    NameServer primary = scenarios.site.own(primary(scenarios.gateway.port()));
    primary.zone(zone, lines).start();
    if (!isPair()) {
      return List.of(primary);
    }
    NameServer secondary = scenarios.site.own(secondary());
    secondary.secondaryOf(primary).start();
    return List.of(primary, secondary);
  }

  private NameServer primary(int gatewayPort) {
    return switch (this) {
      case BIND, BIND_AND_KNOT, BIND_AND_DNSMASQ -> new Bind().alsoNotify(gatewayPort);
      case BIND_QUERIES_ONLY -> new Bind().transfers(NameServer.Transfers.NOBODY);
      case KNOT, KNOT_AND_NSD -> new Knot().alsoNotify(gatewayPort);
      case NSD, NSD_AND_BIND -> new Nsd().alsoNotify(gatewayPort);
      case POWERDNS, POWERDNS_CACHES_AND_BIND -> new PowerDns();
      case POWERDNS_NO_CACHES, POWERDNS_AND_KNOT -> new PowerDns().withoutCaches();
      case DNSMASQ -> new Dnsmasq();
    };
  }

  private NameServer secondary() {
    return switch (this) {
      case BIND_AND_KNOT, POWERDNS_AND_KNOT -> new Knot();
      case KNOT_AND_NSD -> new Nsd();
      case NSD_AND_BIND, POWERDNS_CACHES_AND_BIND -> new Bind();
      case BIND_AND_DNSMASQ -> new Dnsmasq();
      default -> throw new IllegalStateException(this + " is no pair");
    };
  }

  /** The longest delay from a change to a client that docs/servers.md states. */
  Duration longestDelay(Duration pollInterval) {
    return hasCaches() ? POWERDNS_CACHES.plus(ASKING_AGAIN) : pollInterval;
  }
}
