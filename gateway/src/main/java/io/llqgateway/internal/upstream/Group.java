package io.llqgateway.internal.upstream;

import io.llqgateway.internal.failover.Carrier;
import io.llqgateway.internal.failover.Follower;
import io.llqgateway.internal.failover.Planner;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.limits.SipHash;
import io.llqgateway.internal.source.Loss;
import io.llqgateway.internal.wire.Question;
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
record Group(List<Upstream> upstreams, boolean hashed) {
  private static final int DOWN = 2;

  List<Server> servers() {
    if (upstreams.size() == 1) {
      return upstreams.get(0).servers();
    }
    return upstreams.stream().flatMap(each -> each.servers().stream()).toList();
  }

  boolean awaitsFirstLookup() {
    return upstreams.stream().anyMatch(Upstream::awaitsFirstLookup) && servers().isEmpty();
  }

  /** The servers that are no loop: the healthy ones first, and otherwise by the policy. */
  List<Server> ranked(Question question) {
    return ranked(question, Group::tier);
  }

  /**
   * Where another gateway's loop probe goes. With nothing but loops left it goes round them, so
   * that its sender finds the loop too, whichever of us was first.
   */
  List<Server> forProbe(Question question) {
    List<Server> usable = ranked(question);
    return usable.isEmpty() ? servers().stream().filter(each -> !each.isSelf()).toList() : usable;
  }

  private List<Server> ranked(Question question, ToIntFunction<Server> tier) {
    List<Server> servers = new ArrayList<>(servers());
    servers.removeIf(Server::isLooping);
    if (servers.size() > 1) {
      if (hashed) {
        Map<Server, Long> scores = new HashMap<>();
        servers.forEach(server -> scores.put(server, score(question, server.address())));
        servers.sort(
            Comparator.<Server, Long>comparing(scores::get)
                .reversed()
                .thenComparing(Server::scheme));
      }
      servers.sort(Comparator.comparingInt(tier));
    }
    return servers;
  }

  /** Among servers of equal health, every subscription is preferred to polling. */
  Planner.Plan plan(Follower follower) {
    Set<Carrier> carriers = new LinkedHashSet<>();
    List<Carrier> pollers = new ArrayList<>();
    for (Server server : ranked(follower.question(), Group::subscriptionTier)) {
      if (subscriptionTier(server) == DOWN) {
        carriers.addAll(pollers);
      }
      carriers.add(server.carrier());
      Carrier poller = server.pollerFor(follower);
      if (poller != null) {
        pollers.add(poller);
      }
    }
    carriers.addAll(pollers);
    return new Planner.Plan(List.copyOf(carriers), excuse());
  }

  /** Why some server cannot be used at all. */
  @Nullable Loss excuse() {
    for (Server server : servers()) {
      if (server.isLooping()) {
        return server.loopLoss();
      }
    }
    return upstreams.stream()
        .map(Upstream::excuse)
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

  private static int subscriptionTier(Server server) {
    return server.mayIgnoreChecks() ? 0 : tier(server);
  }

  private static int tier(Server server) {
    return switch (server.health().state()) {
      case UNKNOWN, UP -> 0;
      case RECOVERING -> 1;
      case DOWN -> DOWN;
    };
  }
}
