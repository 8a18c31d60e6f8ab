package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;
import org.xbill.DNS.Type;

/**
 * Checks the changes published to one subscriber against the upstream's history. The changes to a
 * record must be ones that the record really went through, in their order.
 */
final class SubscriberChecker {
  /** Time for a feed's state to reach a client, by an event or by a query. */
  private static final long DELIVERY = 30 * SimulationContext.SECOND;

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

  /** Each record as it was last added. */
  private final Map<DnsRecord, DnsRecord> spellings = new HashMap<>();

  /** Each wrong step of the feed explains one of the client's. */
  private final Map<DnsRecord, Set<FeedHistory.WrongStep>> usedSteps = new HashMap<>();

  private final long subscribedAt;
  private long askedAt = -1;

  SubscriberChecker(Participants scene, GatewayNode node, Question question, String name) {
    this.scene = scene;
    this.node = node;
    this.question = question;
    this.name = name;
    subscribedAt = scene.world().now();
    history = node.history(question);
    boolean open = node.hasFeed(question);
    firstFeed = history.latestFeed() + (open ? 0 : 1);
    inherited = open ? history.phases() : Map.of();
  }

  void published(DnsRecord sent, boolean present) {
    SimulationContext world = scene.world();
    DnsRecord record = scene.truth().key(sent);
    int actual = scene.truth().phase(record);
    boolean fromFirstFeed = history.latestFeed() == firstFeed;
    int start = fromFirstFeed ? inherited.getOrDefault(record, 0) : 0;
    int phase = ZoneHistory.phaseFrom(phases.getOrDefault(record, start), present);
    if (present) {
      world.verify(
          Check.CONDUCT, actual > 0, () -> name + " is sent " + record + ", which never existed");
      verifyReached(
          Check.NO_GOING_BACK,
          record,
          phase,
          () -> excuseForEvent(record),
          () -> name + " is sent " + record + " again, which has stayed away");
      verifySpelling(record, sent, phase > 2);
    } else if (mayBeRespelt() && history.hasRespelt(sent)) {
      // It says nothing of the record, whose new spelling follows.
      if (phase > actual) {
        world.excuse(
            Check.NO_FALSE_REMOVE,
            Excuse.SERVER_FORGOTTEN,
            () -> name + " loses the spelling " + sent);
      }
      return;
    } else {
      verifyReached(
          Check.NO_FALSE_REMOVE,
          record,
          phase,
          () -> excuseForEvent(record),
          () -> name + " is sent a remove of " + record + ", which has not gone");
      // After a remove that was excused, the gateway no longer holds the spelling.
      spellings.remove(record);
    }
    int explained = phase > actual ? phase - 2 : phase;
    phases.put(record, explained);
    if (fromFirstFeed) {
      history.published(record, explained);
    }
    if (askedAt != world.now() && world.chance(40)) {
      long now = world.now();
      askedAt = now;
      SimulatedQuery.send(
          scene, node, question, answers -> verifyCoherent(answers, record, explained, now));
    }
  }

  /** Only a record that has gone and come back may have a new spelling. */
  private void verifySpelling(DnsRecord record, DnsRecord sent, boolean cameBack) {
    if (!scene.truth().ignoresCase) {
      return;
    }
    DnsRecord before = spellings.put(record, sent);
    if (before == null || before.equals(sent) || cameBack || scene.truth().phase(record) > 2) {
      scene.world().count(Check.SPELLING);
    } else {
      scene
          .world()
          .excuse(
              Check.SPELLING,
              mayBeRespelt() ? Excuse.SERVER_FORGOTTEN : null,
              () -> name + " is sent " + before + " again as " + sent);
    }
  }

  private boolean mayBeRespelt() {
    return scene.truth().ignoresCase && history.forgotServerSince(subscribedAt);
  }

  private void verifyCoherent(
      List<DnsRecord> answers, DnsRecord record, int publishedPhase, long sentAt) {
    if (!isFeedsInOtherSpelling(answers, record, sentAt)
        && !scene.truth().isRespeltIn(answers, record)) {
      verifyReached(
          Check.COHERENCE,
          record,
          ZoneHistory.phaseFrom(
              publishedPhase, answers.stream().map(scene.truth()::key).anyMatch(record::equals)),
          () -> excuseForReply(record, answers, sentAt),
          () ->
              "a query gets %s, which is older than what %s was sent for %s"
                  .formatted(FaultyNetwork.brief(answers), name, record));
    }
  }

  /** The gateway compares a reply with its feed without case. */
  private boolean isFeedsInOtherSpelling(List<DnsRecord> answers, DnsRecord record, long sentAt) {
    if (record.type() != Type.PTR) {
      return false;
    }
    DnsRecord other = ZoneEditor.renamed(record);
    return (answers.contains(record) && history.hasHeldSince(other, sentAt))
        || (answers.contains(other) && history.hasHeldSince(record, sentAt));
  }

  private void verifyReached(
      Check check, DnsRecord record, int phase, Supplier<Excuse> excuse, Supplier<String> breach) {
    if (phase > scene.truth().phase(record)) {
      scene.world().excuse(check, excuse.get(), breach);
    } else {
      scene.world().count(check);
    }
  }

  private Excuse excuseForEvent(DnsRecord record) {
    Set<FeedHistory.WrongStep> used = usedSteps.computeIfAbsent(record, key -> new HashSet<>());
    for (FeedHistory.WrongStep step :
        history.wrongSteps(record, Math.max(subscribedAt, scene.world().now() - DELIVERY))) {
      if (step.excuseFor(subscribedAt) != null && used.add(step)) {
        return step.excuseFor(subscribedAt);
      }
    }
    return null;
  }

  private Excuse excuseForReply(DnsRecord record, List<DnsRecord> answers, long sentAt) {
    for (FeedHistory.WrongStep step : history.wrongSteps(record, scene.world().now() - DELIVERY)) {
      if (step.excuseFor(subscribedAt) != null) {
        return step.excuseFor(subscribedAt);
      }
    }
    return scene.topology().lagWitness.cannotJudge(node, question, record, answers, sentAt)
        ? Excuse.UNDATED_STATE
        : scene.topology().excuseForReply(node, question, record, subscribedAt);
  }
}
