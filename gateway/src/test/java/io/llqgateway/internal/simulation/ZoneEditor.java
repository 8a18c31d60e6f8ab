package io.llqgateway.internal.simulation;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.testkit.Records;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/** Changes the zone and notifies the servers. */
final class ZoneEditor {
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

  final List<Question> questions;
  private final Participants scene;
  private final SimulationContext world;
  private final List<DnsRecord> removed = new ArrayList<>();
  private final boolean largeSets;
  private final boolean aliases;
  private int made;

  ZoneEditor(Participants scene) {
    this.scene = scene;
    world = scene.world();
    questions = world.shuffled(QUESTIONS).subList(0, world.between(1, 3));
    largeSets = world.chance(15);
    aliases = world.chance(25);
    scene
        .truth()
        .zone
        .add(new DnsRecord(ALIAS_TARGET, Type.A, DClass.IN, Records.TTL, new byte[] {10, 9, 9, 9}));
    questions.forEach(
        question -> apply(question, List.of(), fresh(question, world.between(0, 3)), true));
  }

  /** Makes one change of any kind. */
  void edit() {
    Question question = world.oneOf(questions);
    List<DnsRecord> now = scene.truth().zone.records(question);
    boolean announced = world.chance(85);
    List<DnsRecord> restorable =
        removed.stream()
            .filter(question::isAnsweredBy)
            .filter(record -> !now.contains(record))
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
    } else if (kind < 65 && question.type() == Type.PTR) {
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
    List<DnsRecord> now = scene.truth().zone.records(question);
    apply(question, now.subList(Math.max(0, now.size() - 1), now.size()), fresh(question, 1), true);
  }

  private static boolean isAlias(List<DnsRecord> records) {
    return !records.isEmpty() && records.get(0).type() == Type.CNAME;
  }

  private void apply(
      Question question, List<DnsRecord> gone, List<DnsRecord> added, boolean announced) {
    scene.truth().change(question, gone, added);
    scene.topology().origins.forEach(origin -> origin.changed(announced));
  }

  /** The same instance with its first letter in the other case. */
  static DnsRecord renamed(DnsRecord pointer) {
    byte[] rdata = pointer.rdata().clone();
    rdata[1] ^= 'a' ^ 'A';
    return new DnsRecord(pointer.name(), Type.PTR, DClass.IN, pointer.ttl(), rdata);
  }

  private List<DnsRecord> fresh(Question question, int count) {
    return Stream.generate(() -> fresh(question)).limit(count).toList();
  }

  private DnsRecord fresh(Question question) {
    made++;
    String label = "printer-" + made + "-in-the-long-hall";
    byte[] rdata =
        switch (question.type()) {
          case Type.PTR -> question.name().prepend(label).wire();
          case Type.A -> new byte[] {10, 8, (byte) (made >> 8), (byte) made};
          default -> ((char) label.length() + label).getBytes(StandardCharsets.US_ASCII);
        };
    return new DnsRecord(question.name(), question.type(), DClass.IN, Records.TTL, rdata);
  }
}
