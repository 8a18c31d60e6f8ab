package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordDiff;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.testkit.Records;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;

/**
 * Decides whether a gateway could have known that a state which it reported was an older one. It
 * judges each report as the feed gets it, so the delivery to a client may take any time.
 */
final class LagWitness {
  /** Time for a check of the upstream, and for its replies to come through a faulty network. */
  private static final long SLACK = 2 * Topology.LONGEST_CHECK_INTERVAL;

  /** Time for an SOA query that is under way to fail, and then another. */
  private static final long SERIAL_QUERY = 9 * SimulationContext.SECOND;

  private static final long TTL = Records.TTL * SimulationContext.SECOND;

  /** After two failed transfers the gateway asks for none for this long. */
  static final long TRANSFER_PAUSE = 60 * SimulationContext.SECOND;

  private record Period(long from, long to) {
    boolean overlaps(long start, long end) {
      return from <= end && to >= start;
    }
  }

  private final SimulationContext world;
  private final ZoneHistory truth;
  private final Topology topology;
  private final List<Period> faults = new ArrayList<>();
  private final List<Period> badWeather = new ArrayList<>();
  private Long badWeatherSince;
  private long historyLostAt;

  LagWitness(SimulationContext world, ZoneHistory truth, Topology topology) {
    this.world = world;
    this.truth = truth;
    this.topology = topology;
  }

  /** For this long, queries and transfers may fail. */
  void faultFor(long millis) {
    faults.add(new Period(world.now(), world.now() + millis));
  }

  /** Datagrams are lost or late from now on, or no longer. */
  void setBadWeather(boolean bad) {
    if (badWeatherSince != null) {
      badWeather.add(new Period(badWeatherSince, world.now()));
    }
    badWeatherSince = bad ? world.now() : null;
  }

  /** A server has no history of the latest change, or has just sent a whole zone for lack of it. */
  void historyLost() {
    historyLostAt = world.now();
  }

  private boolean hadFault(long from, long to) {
    return faults.stream().anyMatch(fault -> fault.overlaps(from, to));
  }

  private boolean hadBadWeather(long from, long to) {
    return (badWeatherSince != null && badWeatherSince <= to)
        || badWeather.stream().anyMatch(period -> period.overlaps(from, to));
  }

  /** A feed gets these records from that source. */
  void reported(GatewayNode node, Question question, Object source, RecordSet spelt) {
    FeedHistory history = node.history(question);
    RecordSet records = spelt;
    if (truth.ignoresCase) {
      history.spelt(spelt);
      records = RecordSet.of(spelt.list().stream().map(truth::key).toList());
    }
    boolean returned = history.mayHaveLeftAndReturned();
    boolean leavesDropped = node.isFromDroppedServer(history);
    List<GatewayNode> lastHub =
        topology.hubs.stream().filter(hub -> history.isFrom(hub.address)).toList();
    FeedHistory.Origin origin = history.reportsFrom(source, world.now());
    boolean sameHubStartedOver =
        lastHub.stream()
            .anyMatch(
                hub ->
                    history.isFrom(hub.address)
                        && hub.history(question).startedOverSince(history.last().at()));
    if (sameHubStartedOver) {
      // An edge takes one hub's new spelling for a rename, also after a reload or a repair.
      history.spellingForgottenAt = world.now();
    }
    Excuse blind =
        switch (origin) {
          case NEW_FEED -> Excuse.SERVER_FORGOTTEN;
          case OTHER_SOURCE ->
              leavesDropped ? Excuse.SERVER_FORGOTTEN : whyBlindAtMove(node, question, records);
          case AFTER_OUTAGE ->
              facesHubs(node) && hubStartedOver(question, history.last().at())
                  ? Excuse.SERVER_FORGOTTEN
                  : returned ? whyBlindAtMove(node, question, records) : null;
          case SAME_SOURCE -> sameHubStartedOver ? Excuse.SERVER_FORGOTTEN : null;
        };
    if (blind != null) {
      history.blindSpots.add(
          new FeedHistory.BlindSpot(world.now(), blind, origin == FeedHistory.Origin.NEW_FEED));
    }
    RecordDiff diff = RecordDiff.between(history.last().records(), records);
    diff.added().forEach(record -> stepped(node, question, record, true));
    diff.removed().forEach(record -> stepped(node, question, record, false));
    history.add(records, world.now());
    history.misled = topology.misledByDnsextd(question, records);
  }

  private Excuse whyBlindAtMove(GatewayNode node, Question question, RecordSet records) {
    FeedHistory history = node.history(question);
    long reportedAt = history.last().at();
    if (history.droppedAt >= reportedAt) {
      return Excuse.SERVER_FORGOTTEN;
    } else if (facesHubs(node) && (topology.lag() > 0 || truth.hasChangedSince(reportedAt))) {
      // A hub may show a later serial than its feed has reached, and that clears any set.
      return Excuse.HUB_BEHIND;
    } else if (topology.quirk == Quirk.PACKET_CACHE) {
      // A secondary's serial is true of its answers, and a cache's need not be.
      return Excuse.UNDATED_STATE;
    } else if (history.remembers(records)) {
      return null;
    } else if (facesHubs(node)) {
      return Excuse.HUB_BEHIND;
    }
    boolean undated =
        world.now() - reportedAt <= SERIAL_QUERY
            || hadFault(reportedAt, reportedAt + SERIAL_QUERY)
            || hadBadWeather(reportedAt, reportedAt + SERIAL_QUERY);
    return undated ? Excuse.UNDATED_STATE : null;
  }

  private boolean facesHubs(GatewayNode node) {
    return !topology.hubs.isEmpty() && !topology.hubs.contains(node);
  }

  private boolean hubStartedOver(Question question, long since) {
    return topology.hubs.stream().anyMatch(hub -> hub.history(question).startedOverSince(since));
  }

  private void stepped(GatewayNode node, Question question, DnsRecord record, boolean present) {
    if (present != truth.exists(record)) {
      node.history(question)
          .steppedWrongly(
              record, new FeedHistory.WrongStep(world.now(), whyWrongNow(node, question, record)));
    }
  }

  /** Why the gateway may now take an older state of the record for the newest, or null. */
  FeedHistory.BlindSpot whyWrongNow(GatewayNode node, Question question, DnsRecord record) {
    long now = world.now();
    if (topology.isMisledByDnsextd(record)) {
      return new FeedHistory.BlindSpot(now, Excuse.DNSEXTD_BEHIND, false);
    }
    if (truth.rollbacks.stream()
        .anyMatch(
            rollback ->
                rollback.unclearSince() <= truth.changedAt(record)
                    && now - rollback.at() <= topology.rollbackDelay() + SLACK)) {
      return new FeedHistory.BlindSpot(now, Excuse.BEFORE_ROLLBACK, false);
    }
    List<GatewayNode> followers = facesHubs(node) ? topology.hubs : List.of(node);
    Long changedAt = laggingChange(record);
    if (changedAt != null
        && topology.quirk == Quirk.BALANCER
        && mayLackTransfer(followers, question, changedAt)) {
      return new FeedHistory.BlindSpot(now, Excuse.REPLICA_BEHIND, false);
    }
    boolean disputed = isDisputed(node, record);
    // An edge has its own means to judge a hub that has only just begun to follow the question.
    Stream<FeedHistory.BlindSpot> ofHubs =
        followers.stream()
            .filter(hub -> !hub.equals(node))
            .flatMap(hub -> hub.history(question).blindSpots.stream())
            .filter(spot -> !spot.atStart());
    return Stream.concat(node.history(question).blindSpots.stream(), ofHubs)
        .filter(
            spot ->
                (changedAt != null && changedAt <= spot.at())
                    || (disputed && now - spot.at() <= SLACK))
        .min(Comparator.comparing(FeedHistory.BlindSpot::atStart).thenComparing(spot -> -spot.at()))
        .orElse(null);
  }

  /**
   * A stale feed may be the older of the two, so it overrules only a reply that it remembers. With
   * no feed, as after a slow client was dropped, there is nothing to give in the reply's place.
   */
  boolean cannotJudge(
      GatewayNode edge, Question question, DnsRecord record, List<DnsRecord> reply, long askedAt) {
    FeedHistory history = edge.history(question);
    RecordSet shown =
        RecordSet.of(reply.stream().filter(question::isAnsweredBy).map(truth::key).toList());
    boolean mayBeInHubsCache = facesHubs(edge) && world.now() - truth.changedAt(record) <= TTL;
    return (laggingChange(record) != null || isDisputed(edge, record) || mayBeInHubsCache)
        && (!edge.hasFeed(question)
            || (history.wasStaleSince(askedAt) && !history.remembers(shown)));
  }

  /** The time of the record's earliest change that some server may not show yet, or null. */
  private Long laggingChange(DnsRecord record) {
    return topology.lag() == 0
        ? null
        : truth.firstChangeSince(record, world.now() - topology.lag() - SLACK);
  }

  private boolean isDisputed(GatewayNode node, DnsRecord record) {
    return facesHubs(node) && topology.hubWatcher.disagreedAbout(record);
  }

  private boolean mayLackTransfer(List<GatewayNode> followers, Question question, long changedAt) {
    long since = changedAt - TRANSFER_PAUSE;
    return topology.nameServers.stream()
            .anyMatch(server -> server.lag > 0 && !server.sendsChanges())
        || historyLostAt >= since
        || hadFault(since, world.now())
        || followers.stream().anyMatch(node -> node.history(question).interruptedAt >= since);
  }
}
