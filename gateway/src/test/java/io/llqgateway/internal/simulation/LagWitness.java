package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.source.ZoneVersion;
import java.util.List;
import java.util.function.Predicate;

/** Decides whether a gateway could have known that a state which it published was an older one. */
final class LagWitness {
  /** Time for a feed's state, and then its correction, to reach a client. */
  private static final long DELIVERY = 30 * SimulationContext.SECOND;

  /** After two failed transfers the gateway asks for none for this long. */
  static final long TRANSFER_PAUSE = 60 * SimulationContext.SECOND;

  private final SimulationContext world;
  private final ZoneHistory truth;
  private final Topology topology;
  private long disturbedAt;

  LagWitness(SimulationContext world, ZoneHistory truth, Topology topology) {
    this.world = world;
    this.truth = truth;
    this.topology = topology;
  }

  /** Something has happened that can keep a transfer from a gateway. */
  void disturbed() {
    disturbedAt = world.now();
  }

  /**
   * Why the edge may show this older state of a record to a client that subscribed at that time, or
   * null.
   */
  Excuse excuseFor(
      GatewayNode edge, Question question, DnsRecord record, boolean present, long subscribedAt) {
    FeedHistory history = edge.history(question);
    Excuse excuse = excuseForFirstStep(edge, question, record, present, subscribedAt);
    if (excuse != null) {
      history.lastExcuse = excuse;
      history.lastExcusedAt = world.now();
      return excuse;
    }
    // A server that was believed while it lagged goes through the later states once more.
    return truth.changedAt(record) <= history.lastExcusedAt && isLagging(record)
        ? history.lastExcuse
        : null;
  }

  private boolean isLagging(DnsRecord record) {
    return topology.lag() > 0
        && world.now() - truth.changedAt(record)
            <= topology.lag() + Topology.LONGEST_CHECK_INTERVAL + DELIVERY;
  }

  private Excuse excuseForFirstStep(
      GatewayNode edge, Question question, DnsRecord record, boolean present, long subscribedAt) {
    long changedAt = truth.changedAt(record);
    boolean lagging = isLagging(record);
    Predicate<GatewayNode> unknownTo =
        node -> node.history(question).changedByUnknownSet(record, present, world.now() - DELIVERY);
    if (!topology.hubs.isEmpty()
        && (lagging || topology.hubWatcher.disagreedAbout(record))
        && unknownTo.test(edge)) {
      return Excuse.HUB_BEHIND;
    }
    if (truth.rollbacks.stream()
        .anyMatch(
            at ->
                at <= changedAt
                    && world.now() - at <= ZoneVersion.CATCH_UP_LIMIT.toMillis() + DELIVERY)) {
      return Excuse.BEFORE_ROLLBACK;
    }
    if (!lagging) {
      return null;
    }
    List<GatewayNode> followers = topology.hubs.isEmpty() ? List.of(edge) : topology.hubs;
    if (topology.startedOver(edge, question, subscribedAt)
        || followers.stream()
            .anyMatch(
                node -> node.droppedServerAt > Math.min(subscribedAt, changedAt - DELIVERY))) {
      return Excuse.SERVER_FORGOTTEN;
    }
    if (topology.quirk == Quirk.BALANCER) {
      long lastGap =
          followers.stream()
              .mapToLong(node -> node.history(question).interruptedAt)
              .reduce(disturbedAt, Math::max);
      return topology.nameServers.stream()
                  .anyMatch(server -> server.lag > 0 && !server.sendsChanges())
              || lastGap >= changedAt - TRANSFER_PAUSE
          ? Excuse.REPLICA_BEHIND
          : null;
    }
    // A secondary's serial is true of its answers, and a cache's need not be.
    Predicate<GatewayNode> undated =
        node ->
            topology.quirk == Quirk.PACKET_CACHE
                || node.history(question).mayHaveMissedSerial(changedAt);
    return followers.stream().anyMatch(unknownTo.and(undated)) ? Excuse.UNDATED_STATE : null;
  }
}
