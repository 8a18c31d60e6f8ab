package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;

/**
 * Checks the changes published to one subscriber against the upstream's history. The changes to a
 * record must be ones that the record really went through, in their order.
 */
final class SubscriberChecker {
  private final Participants scene;
  private final GatewayNode node;
  private final Question question;
  private final String name;

  /** For each record, the earliest phase that explains every change published for it. */
  private final Map<DnsRecord, Integer> phases = new HashMap<>();

  private final FeedHistory history;

  /** The number of the first feed that can serve this subscription. */
  private final int firstFeed;

  /** What that feed had published to others before this subscription began. */
  private final Map<DnsRecord, Integer> inherited;

  private long askedAt = -1;

  SubscriberChecker(Participants scene, GatewayNode node, Question question, String name) {
    this.scene = scene;
    this.node = node;
    this.question = question;
    this.name = name;
    history = node.history(question);
    boolean open = node.hasFeed(question);
    firstFeed = history.latestFeed() + (open ? 0 : 1);
    inherited = open ? history.phases() : Map.of();
  }

  void published(DnsRecord record, boolean present) {
    SimulationContext world = scene.world();
    int actual = scene.truth().phase(record);
    boolean fromFirstFeed = history.latestFeed() == firstFeed;
    int start = fromFirstFeed ? inherited.getOrDefault(record, 0) : 0;
    int phase = ZoneHistory.phaseFrom(phases.getOrDefault(record, start), present);
    if (present) {
      world.verify(
          Check.CONDUCT, actual > 0, () -> name + " is sent " + record + ", which never existed");
    } else {
      verifyReached(
          Check.NO_FALSE_REMOVE,
          record,
          phase,
          () -> name + " is sent a remove of " + record + ", which has not gone");
    }
    int explained = phase > actual ? phase - 2 : phase;
    phases.put(record, explained);
    if (fromFirstFeed) {
      history.published(record, explained);
    }
    if (askedAt != world.now() && world.chance(40)) {
      askedAt = world.now();
      SimulatedQuery.send(
          scene, node, question, answers -> verifyCoherent(answers, record, explained));
    }
  }

  private void verifyCoherent(List<DnsRecord> answers, DnsRecord record, int publishedPhase) {
    verifyReached(
        Check.COHERENCE,
        record,
        ZoneHistory.phaseFrom(publishedPhase, answers.contains(record)),
        () ->
            "a query gets %s, which is older than what %s was sent for %s"
                .formatted(FaultyNetwork.brief(answers), name, record));
  }

  private void verifyReached(Check check, DnsRecord record, int phase, Supplier<String> breach) {
    if (phase > scene.truth().phase(record)) {
      scene.world().excuse(check, scene.topology().excuseForOlder(record), breach);
    } else {
      scene.world().count(check);
    }
  }
}
