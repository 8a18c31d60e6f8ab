package io.llqgateway.internal.simulation;

import io.llqgateway.internal.wire.DnsRecord;
import io.llqgateway.internal.wire.Question;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;

/**
 * Hears what one subscription is told, and checks it against the upstream's history. The changes to
 * a record must be ones that the record really went through, in their order.
 */
final class Listener {
  private final Scene scene;
  private final Node node;
  private final Question question;
  private final String name;

  /** For each record, the earliest phase that explains all that was told of it. */
  private final Map<DnsRecord, Integer> phases = new HashMap<>();

  private long askedAt = -1;

  Listener(Scene scene, Node node, Question question, String name) {
    this.scene = scene;
    this.node = node;
    this.question = question;
    this.name = name;
  }

  void told(DnsRecord record, boolean present) {
    World world = scene.world();
    int actual = scene.truth().phase(record);
    int phase = Truth.phaseFrom(phases.getOrDefault(record, 0), present);
    if (present) {
      world.verify(
          Check.CONDUCT,
          actual > 0,
          () -> name + " is told of " + record + ", which never existed");
    } else {
      verifyReached(
          Check.NO_FALSE_REMOVE,
          record,
          phase,
          () -> name + " is told to remove " + record + ", which has not gone");
    }
    int explained = phase > actual ? phase - 2 : phase;
    phases.put(record, explained);
    if (askedAt != world.now() && world.chance(40)) {
      askedAt = world.now();
      Query.send(scene, node, question, answers -> verifyCoherent(answers, record, explained));
    }
  }

  private void verifyCoherent(List<DnsRecord> answers, DnsRecord record, int toldPhase) {
    verifyReached(
        Check.COHERENCE,
        record,
        Truth.phaseFrom(toldPhase, answers.contains(record)),
        () ->
            "a query gets %s, which is older than what %s was told of %s"
                .formatted(Wire.brief(answers), name, record));
  }

  private void verifyReached(Check check, DnsRecord record, int phase, Supplier<String> breach) {
    if (phase > scene.truth().phase(record)) {
      scene.world().excuse(check, scene.topology().excuseForOlder(record), breach);
    } else {
      scene.world().count(check);
    }
  }
}
