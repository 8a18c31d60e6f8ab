package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.testkit.Zone;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.xbill.DNS.Type;

/** The upstream's data, with how often each record has been added and removed. */
final class ZoneHistory {
  static final String APEX = "example.test";

  /** The longest that a reply takes through the network. */
  private static final long REPLY_DELAY = 4 * SimulationContext.SECOND;

  /** What clients should hold. Name servers serve copies of it. */
  final Zone zone = new Zone(APEX);

  /** Whether servers spell names their own way, so that spellings of a record count as one. */
  boolean ignoresCase;

  /** Whether a rollback has left the zone to go through serials that it has had before. */
  boolean reusesSerials;

  /**
   * @param unclearSince changes from this time on may be confused. If serials are used again, a
   *     transfer may join a discarded version to a new one.
   */
  record Rollback(long at, long unclearSince) {}

  final List<Rollback> rollbacks = new ArrayList<>();

  /** The NS record of the name that is delegated now, or null. */
  DnsRecord delegation;

  /** A record's phase starts at 0 and grows with each change, so it is odd while it exists. */
  private record Life(int phase, long changedAt, Life before) {}

  private static final Life UNBORN = new Life(0, 0, null);

  private final SimulationContext world;
  private final Map<DnsRecord, Life> lives = new HashMap<>();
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
    removed.forEach(record -> advance(record, false));
    added.forEach(record -> advance(record, true));
    peakBytes.merge(
        question, zone.records(question).stream().mapToInt(DnsRecord::length).sum(), Math::max);
  }

  private void advance(DnsRecord record, boolean present) {
    lives.put(
        key(record),
        new Life(phaseFrom(phase(record), present), world.now(), lives.get(key(record))));
  }

  /** What a server for the zone or for its delegated child holds, apart from the SOA. */
  List<DnsRecord> recordsOfZone(DnsName apex) {
    if (!apex.equals(zone.apex())) {
      return zone.all().stream().filter(record -> record.name().isUnder(apex)).toList();
    }
    return delegation == null
        ? zone.all()
        : Stream.concat(
                zone.all().stream().filter(record -> !record.name().isUnder(delegation.name())),
                Stream.of(delegation))
            .toList();
  }

  /** The form in which two records are equal if they count as one. */
  DnsRecord key(DnsRecord record) {
    return ignoresCase ? record.folded() : record;
  }

  /**
   * Whether a reply has the record's other spelling, which the gateway does not count as a
   * difference.
   */
  boolean isRespeltIn(List<DnsRecord> answers, DnsRecord record) {
    if (ignoresCase || record.type() != Type.PTR) {
      return false;
    }
    DnsRecord other = ZoneEditor.renamed(record);
    // The record may have gone altogether while the reply was on its way.
    boolean justRenamed =
        phase(other) > 0
            && world.now() - changedAt(other) <= REPLY_DELAY
            && (answers.contains(record) || answers.contains(other));
    return justRenamed
        || (phase(other) > 0
            && answers.contains(record) != exists(record)
            && answers.contains(other) != exists(other)
            && exists(record) != exists(other));
  }

  boolean exists(DnsRecord record) {
    return phase(record) % 2 == 1;
  }

  int phase(DnsRecord record) {
    return lives.getOrDefault(key(record), UNBORN).phase;
  }

  long changedAt(DnsRecord record) {
    return lives.getOrDefault(key(record), UNBORN).changedAt;
  }

  boolean hasChangedSince(long time) {
    return lives.values().stream().anyMatch(life -> life.changedAt >= time);
  }

  /** When the record first changed at or after that time; null if it has not. */
  Long firstChangeSince(DnsRecord record, long time) {
    Long first = null;
    for (Life life = lives.get(key(record));
        life != null && life.changedAt >= time;
        life = life.before) {
      first = life.changedAt;
    }
    return first;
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
