package io.llqgateway.internal.upstream;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.limits.SipHash;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.failover.FailoverWatch;
import io.llqgateway.internal.source.failover.SharedSource;
import io.llqgateway.internal.source.failover.SourceSelector;
import io.llqgateway.internal.source.kinds.SourceKinds;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.ToIntFunction;
import org.jspecify.annotations.Nullable;

/** The upstreams of one zone, or the resolvers, and which of their servers a question prefers. */
record ZoneUpstreams(List<Upstream> upstreams, boolean hashed) {
  private static final int DOWN = 2;

  List<UpstreamServer> servers() {
    if (upstreams.size() == 1) {
      return upstreams.get(0).servers();
    }
    return upstreams.stream().flatMap(each -> each.servers().stream()).toList();
  }

  boolean awaitsFirstLookup() {
    return upstreams.stream().anyMatch(Upstream::awaitsFirstLookup) && servers().isEmpty();
  }

  /** The servers that are no loop: the healthy ones first, and otherwise by the policy. */
  List<UpstreamServer> ranked(Question question) {
    return ranked(question, ZoneUpstreams::tier);
  }

  /**
   * Where another gateway's loop probe goes. With nothing but loops left it goes round them, so
   * that its sender finds the loop too, whichever of us was first.
   */
  List<UpstreamServer> forProbe(Question question) {
    List<UpstreamServer> usable = ranked(question);
    return usable.isEmpty() ? servers().stream().filter(each -> !each.isSelf()).toList() : usable;
  }

  private List<UpstreamServer> ranked(Question question, ToIntFunction<UpstreamServer> tier) {
    List<UpstreamServer> servers = new ArrayList<>(servers());
    servers.removeIf(UpstreamServer::isLooping);
    if (servers.size() > 1) {
      if (hashed) {
        Map<UpstreamServer, Long> scores = new HashMap<>();
        servers.forEach(server -> scores.put(server, score(question, server.address())));
        servers.sort(
            Comparator.<UpstreamServer, Long>comparing(scores::get)
                .reversed()
                .thenComparingInt(server -> SourceKinds.ALL.indexOf(server.kind())));
      }
      servers.sort(Comparator.comparingInt(tier));
    }
    return servers;
  }

  /** Among servers of equal health, every subscription is preferred to polling. */
  SourceSelector.Plan plan(FailoverWatch failover) {
    Set<SharedSource> sharedSources = new LinkedHashSet<>();
    List<SharedSource> pollers = new ArrayList<>();
    for (UpstreamServer server : ranked(failover.question(), ZoneUpstreams::subscriptionTier)) {
      if (subscriptionTier(server) == DOWN) {
        sharedSources.addAll(pollers);
      }
      sharedSources.add(server.sharedSource());
      SharedSource poller = server.pollerFor(failover);
      if (poller != null) {
        pollers.add(poller);
      }
    }
    sharedSources.addAll(pollers);
    return new SourceSelector.Plan(List.copyOf(sharedSources), unavailableReason());
  }

  boolean isDown(SharedSource sharedSource) {
    return servers().stream()
        .anyMatch(server -> server.owns(sharedSource) && subscriptionTier(server) == DOWN);
  }

  /** Why some server cannot be used at all. */
  @Nullable SourceOutage unavailableReason() {
    for (UpstreamServer server : servers()) {
      if (server.isLooping()) {
        return server.loopOutage();
      }
    }
    return upstreams.stream()
        .map(Upstream::unavailableReason)
        .filter(Objects::nonNull)
        .findFirst()
        .orElse(null);
  }

  /**
   * The rendezvous hash. Every gateway of a fleet must agree on it, across versions too, so the key
   * is fixed and nothing here may change.
   */
  static long score(Question question, IpEndpoint server) {
    return new SipHash(0, 0)
        .start()
        .add(question)
        .add(server.high())
        .add(server.low())
        .add(server.port())
        .finish();
  }

  private static int subscriptionTier(UpstreamServer server) {
    return server.mayIgnoreChecks() ? 0 : tier(server);
  }

  private static int tier(UpstreamServer server) {
    return switch (server.health().state()) {
      case UNKNOWN, UP -> 0;
      case RECOVERING -> 1;
      case DOWN -> DOWN;
    };
  }
}
