package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.testkit.Zone;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** The upstream's data, with how often each record has been added and removed. */
final class ZoneHistory {
  static final String APEX = "example.test";

  final Zone zone = new Zone(APEX);
  private final SimulationContext world;

  /** A record's phase starts at 0 and grows with each change, so it is odd while it exists. */
  private final Map<DnsRecord, Integer> phases = new HashMap<>();

  private final Map<Question, Integer> peakBytes = new HashMap<>();

  ZoneHistory(SimulationContext world) {
    this.world = world;
  }

  void change(Question question, List<DnsRecord> removed, List<DnsRecord> added) {
    world.note(
        () ->
            "zone: removes "
                + FaultyNetwork.brief(removed)
                + ", adds "
                + FaultyNetwork.brief(added));
    zone.remove(removed.toArray(DnsRecord[]::new)).add(added.toArray(DnsRecord[]::new));
    removed.forEach(record -> phases.put(record, phaseFrom(phase(record), false)));
    added.forEach(record -> phases.put(record, phaseFrom(phase(record), true)));
    peakBytes.merge(
        question, zone.records(question).stream().mapToInt(DnsRecord::length).sum(), Math::max);
  }

  boolean exists(DnsRecord record) {
    return phase(record) % 2 == 1;
  }

  int phase(DnsRecord record) {
    return phases.getOrDefault(record, 0);
  }

  /** The first phase, from this one on, in which a record is present or absent. */
  static int phaseFrom(int phase, boolean present) {
    return (phase % 2 == 1) == present ? phase : phase + 1;
  }

  /** The size of the question's largest answer set so far. */
  int peakBytes(Question question) {
    return peakBytes.getOrDefault(question, 0);
  }
}
