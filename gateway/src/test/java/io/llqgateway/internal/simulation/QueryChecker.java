package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.server.VirtualGateway;
import io.llqgateway.internal.testkit.Records;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.xbill.DNS.Rcode;

/** Checks replies to ordinary queries against each other and against the zone. */
final class QueryChecker {
  /**
   * A poll of the serial, a transfer that stalls, and a second's TTL for a reply that may be old.
   */
  private static final long FOLLOWED_DELAY = 10 * SimulationContext.SECOND;

  private static final long TTL = Records.TTL * SimulationContext.SECOND;

  /** Replies that are cached apart may differ in age. */
  private record Series(VirtualGateway process, Question question, boolean dnssecOk) {}

  private final Participants scene;
  private final SimulationContext world;
  private final Topology topology;

  /** The phase that each record has reached in the replies so far. */
  private final Map<Series, Map<DnsRecord, Integer>> reached = new HashMap<>();

  /** When a reply last showed a new phase. */
  private final Map<Series, Long> advancedAt = new HashMap<>();

  private final List<String> unanswered = new ArrayList<>();

  QueryChecker(Participants scene) {
    this.scene = scene;
    world = scene.world();
    topology = scene.topology();
  }

  /** Asks an edge, whose reply must be no older than one that it has already given. */
  void ask(Question question) {
    GatewayNode edge = world.oneOf(topology.edges);
    Series series = new Series(edge.process(), question, world.chance(15));
    Map<DnsRecord, Integer> before = reached.getOrDefault(series, Map.of());
    long sentAt = world.now();
    SimulatedQuery.send(
        world,
        edge,
        question,
        series.dnssecOk,
        world.chance(80),
        reply -> {
          // Another hub's cache or a lagging server may be older, and nothing dates a reply.
          if (topology.hubs.isEmpty()
              && topology.lag() == 0
              && edge.isUp()
              && edge.process().equals(series.process)) {
            verifyNotOlder(edge, series, before, reply, sentAt);
          }
        });
  }

  private void verifyNotOlder(
      GatewayNode edge,
      Series series,
      Map<DnsRecord, Integer> before,
      DnsMessage reply,
      long sentAt) {

    Set<DnsRecord> shown =
        reply.answers().stream()
            .filter(series.question::isAnsweredBy)
            .map(scene.truth()::key)
            .collect(Collectors.toSet());
    Map<DnsRecord, Integer> after = new LinkedHashMap<>(reached.getOrDefault(series, Map.of()));
    Stream.concat(
            before.keySet().stream(),
            reply.answers().stream().map(scene.truth()::key).filter(shown::contains))
        .distinct()
        .filter(record -> !scene.truth().isRespeltIn(reply.answers(), record))
        // A reply and a stale feed may spell a record differently, and either may answer.
        .filter(record -> shown.contains(record) || !ZoneEditor.hasRenamed(reply.answers(), record))
        .forEach(
            record -> {
              boolean present = shown.contains(record);
              int phase = ZoneHistory.phaseFrom(before.getOrDefault(record, 0), present);
              if (phase <= scene.truth().phase(record)) {
                world.count(Check.ANSWERS);
                after.merge(record, phase, Math::max);
              } else {
                world.excuse(
                    Check.ANSWERS,
                    edge.hasFeed(series.question)
                            && edge.history(series.question)
                                .wentStaleMisled(
                                    record, present, advancedAt.getOrDefault(series, sentAt))
                        ? Excuse.DNSEXTD_BEHIND
                        : topology.excuseForReply(edge, series.question, record, sentAt),
                    () ->
                        "a query gets %s, which is older than an earlier reply for %s"
                            .formatted(FaultyNetwork.brief(reply.answers()), record));
              }
            });
    if (!after.equals(reached.put(series, after))) {
      advancedAt.put(series, world.now());
    }
  }

  /** Puts the question's answer in every edge's cache. */
  void prime(Question question) {
    topology.edges.forEach(
        edge -> SimulatedQuery.send(world, edge, question, false, true, reply -> {}));
  }

  /**
   * Every edge must answer as the zone does, once the delay for a name without subscribers has
   * passed.
   */
  void expectLater(Question question, long extraDelay) {
    boolean followed =
        topology.hubs.isEmpty()
            && topology.shape != Topology.Shape.DISCOVERY
            && topology.quirk != Quirk.NO_SERIAL
            && topology.nameServers.size() == topology.origins.size();
    topology.edges.forEach(
        edge -> expect(edge, question, (followed ? 0 : TTL) + FOLLOWED_DELAY + extraDelay));
  }

  /**
   * After the delay, the edge's reply must have the zone's RCODE and records. The zone must not
   * change meanwhile.
   */
  void expect(GatewayNode edge, Question question, long delay) {
    String name = question + " at " + edge.address;
    unanswered.add(name);
    world.after(
        delay,
        () ->
            SimulatedQuery.send(
                world,
                edge,
                question,
                false,
                false,
                reply -> {
                  unanswered.remove(name);
                  DnsMessage right = scene.truth().zone.answer(DnsMessage.query(0, question));
                  List<DnsRecord> wrong = topology.differences(reply.answers(), right.answers());
                  Supplier<String> breach =
                      () ->
                          "%s gets %s %s for %s"
                              .formatted(
                                  name,
                                  Rcode.string(reply.rcode()),
                                  FaultyNetwork.brief(reply.answers()),
                                  FaultyNetwork.brief(right.answers()));
                  if (delay == 0 && isOfAReplica(edge, question, wrong)) {
                    world.excuse(Check.ANSWERS, Excuse.REPLICA_BEHIND, breach);
                  } else {
                    world.verify(
                        Check.ANSWERS, reply.rcode() == right.rcode() && wrong.isEmpty(), breach);
                  }
                }));
  }

  /** A feed that was right a moment ago may go back, where no transfer keeps it from that. */
  private boolean isOfAReplica(GatewayNode edge, Question question, List<DnsRecord> wrong) {
    List<DnsRecord> own = wrong.stream().filter(question::isAnsweredBy).toList();
    return !own.isEmpty()
        && own.stream()
            .allMatch(
                record ->
                    topology.excuseForReply(edge, question, record, world.now())
                        == Excuse.REPLICA_BEHIND);
  }

  /** Null once every expected reply has come. */
  String complaint() {
    return unanswered.isEmpty() ? null : "no answer to " + unanswered;
  }
}
