package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.testkit.Records;
import io.llqgateway.internal.testkit.Zone;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/** Changes the zone and notifies the servers. */
final class ZoneEditor {
  /** The name that may be delegated. */
  static final String CHILD_ZONE = "_tcp." + ZoneHistory.APEX;

  private static final DnsRecord DELEGATION = Records.of(CHILD_ZONE, Type.NS, "ns.invalid.");
  private static final DnsName ALIAS_TARGET = DnsName.parse("elsewhere." + ZoneHistory.APEX);
  private static final List<Question> QUESTIONS =
      List.of(
          Question.of("_ipp._tcp." + ZoneHistory.APEX, Type.PTR),
          Question.of("_http._tcp." + ZoneHistory.APEX, Type.PTR),
          Question.of("host." + ZoneHistory.APEX, Type.A),
          Question.of("lobby._ipp._tcp." + ZoneHistory.APEX, Type.TXT));

  /** More records than fit in a packet, and more than dnsextd can send. */
  private static final int LARGE = 50;

  private static final int HUGE = 230;

  /** More serials than a run uses. */
  private static final int OLD_BACKUP_SERIALS = 10_000;

  final List<Question> questions;

  /** A question that changes too, and to which nobody subscribes. */
  final Question unwatched;

  private final List<Question> edited;
  private final Participants scene;
  private final SimulationContext world;
  private final List<DnsRecord> removed = new ArrayList<>();
  private final boolean largeSets;
  private final boolean aliases;
  private final List<Version> versions = new ArrayList<>();
  private int made;
  private int lowestSerial;

  private record Version(long at, int serial, List<DnsRecord> records) {}

  ZoneEditor(Participants scene) {
    this.scene = scene;
    world = scene.world();
    edited = world.shuffled(QUESTIONS).subList(0, world.between(2, 4));
    unwatched = edited.get(0);
    questions = edited.subList(1, edited.size());
    largeSets = world.chance(15);
    // An alias's target would lie outside the child zone.
    aliases = scene.topology().child == null && world.chance(25);
    scene
        .truth()
        .zone
        .add(new DnsRecord(ALIAS_TARGET, Type.A, DClass.IN, Records.TTL, new byte[] {10, 9, 9, 9}));
    edited.forEach(
        question -> apply(question, List.of(), fresh(question, world.between(0, 3)), true));
  }

  /** Makes one change of any kind. */
  void edit() {
    edit(world.oneOf(questions), world.chance(85));
  }

  void edit(Question question, boolean announced) {
    reclaim(question);
    List<DnsRecord> now = scene.truth().zone.records(question);
    List<DnsRecord> restorable =
        removed.stream()
            .filter(question::isAnsweredBy)
            .filter(record -> now.stream().noneMatch(held -> held.folded().equals(record.folded())))
            .toList();
    int kind = world.between(0, 99);
    if (isAlias(now)) {
      apply(question, now, fresh(question, world.between(0, 2)), announced);
    } else if (kind < 8 && aliases) {
      apply(
          question,
          now,
          List.of(DnsRecord.pointing(question.name(), Type.CNAME, Records.TTL, ALIAS_TARGET)),
          announced);
    } else if (kind >= 8 && kind < 20 && largeSets && now.size() < LARGE) {
      int count = scene.topology().canCarryHugeSets() && world.chance(30) ? HUGE : LARGE;
      apply(question, List.of(), fresh(question, count), announced);
    } else if (kind < 45 || now.isEmpty()) {
      apply(question, List.of(), fresh(question, world.between(1, 2)), announced);
    } else if (kind < 55 && !restorable.isEmpty()) {
      apply(question, List.of(), List.of(world.oneOf(restorable)), announced);
    } else if (kind < 65 && question.type() == Type.PTR && !scene.truth().ignoresCase) {
      DnsRecord old = world.oneOf(now);
      apply(question, List.of(old), List.of(renamed(old)), announced);
    } else if (kind < 92) {
      DnsRecord old = world.oneOf(now);
      removed.add(old);
      apply(question, List.of(old), fresh(question, world.between(0, 1)), announced);
    } else {
      apply(question, now, List.of(), announced);
    }
  }

  /** Puts a new record in the place of the newest. */
  void replace(Question question) {
    reclaim(question);
    List<DnsRecord> now = scene.truth().zone.records(question);
    apply(question, now.subList(Math.max(0, now.size() - 1), now.size()), fresh(question, 1), true);
  }

  /** Restores an earlier version of the zone and a lower serial, as from a backup. */
  void rollBack() {
    Zone zone = scene.truth().zone;
    versions.subList(world.between(edited.size(), versions.size()), versions.size()).clear();
    Version backup = versions.get(versions.size() - 1);
    world.note(() -> "zone: goes back to its state at serial " + backup.serial);
    for (Question question : edited) {
      RecordSet now = RecordSet.of(zone.records(question));
      RecordSet then = RecordSet.of(backup.records).filter(question::isAnsweredBy);
      scene.truth().change(question, now.minus(then).list(), then.minus(now).list());
    }
    boolean recentBackup = world.chance(25);
    scene
        .truth()
        .rollbacks
        .add(new ZoneHistory.Rollback(world.now(), recentBackup ? backup.at : world.now()));
    scene.truth().reusesSerials |= recentBackup;
    lowestSerial -= OLD_BACKUP_SERIALS;
    zone.setSerial(recentBackup ? backup.serial : lowestSerial);
    scene.topology().changed(true);
  }

  /**
   * Delegates the child zone, or takes it back. Its records move with it if a gateway can follow
   * them.
   */
  void toggleDelegation() {
    ZoneHistory truth = scene.truth();
    truth.delegation = truth.delegation == null ? DELEGATION : null;
    world.note(() -> "zone: the delegation is " + truth.delegation);
    edited.stream()
        .filter(this::isOutOfReach)
        .forEach(question -> truth.change(question, truth.zone.records(question), List.of()));
    truth.zone.setSerial(truth.zone.serial() + 1);
    scene.topology().changed(true);
  }

  private boolean isOutOfReach(Question question) {
    return scene.truth().delegation != null
        && scene.topology().child == null
        && question.name().isUnder(DELEGATION.name());
  }

  /** Ends the delegation, if there is one. */
  void reclaim() {
    if (scene.truth().delegation != null) {
      toggleDelegation();
    }
  }

  private void reclaim(Question question) {
    if (isOutOfReach(question)) {
      toggleDelegation();
    }
  }

  private static boolean isAlias(List<DnsRecord> records) {
    return !records.isEmpty() && records.get(0).type() == Type.CNAME;
  }

  private void apply(
      Question question, List<DnsRecord> gone, List<DnsRecord> added, boolean announced) {
    scene.truth().change(question, gone, added);
    if (scene.topology().quirk == Quirk.ROLLBACK) {
      versions.add(new Version(world.now(), scene.truth().zone.serial(), scene.truth().zone.all()));
    }
    scene.topology().changed(announced);
  }

  /** The same instance with its first letter in the other case. */
  static DnsRecord renamed(DnsRecord pointer) {
    byte[] rdata = pointer.rdata().clone();
    rdata[1] ^= 'a' ^ 'A';
    return new DnsRecord(pointer.name(), Type.PTR, DClass.IN, pointer.ttl(), rdata);
  }

  /** Whether the records hold the other spelling of this one. */
  static boolean hasRenamed(List<DnsRecord> records, DnsRecord record) {
    return record.type() == Type.PTR && records.contains(renamed(record));
  }

  private List<DnsRecord> fresh(Question question, int count) {
    return Stream.generate(() -> fresh(question)).limit(count).toList();
  }

  private DnsName instance(Question question, String label) {
    return scene.truth().ignoresCase
        ? DnsName.parse((label + "." + question.name()).replace('p', 'P'))
        : question.name().prepend(label);
  }

  private DnsRecord fresh(Question question) {
    made++;
    String label = "printer-" + made + "-in-the-long-hall";
    byte[] rdata =
        switch (question.type()) {
          case Type.PTR -> instance(question, label).wire();
          case Type.A -> new byte[] {10, 8, (byte) (made >> 8), (byte) made};
          default -> ((char) label.length() + label).getBytes(StandardCharsets.US_ASCII);
        };
    return new DnsRecord(question.name(), question.type(), DClass.IN, Records.TTL, rdata);
  }
}
