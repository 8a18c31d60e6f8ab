package io.llqgateway.internal.dns;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.testkit.Records;
import java.util.Arrays;
import java.util.Random;
import org.junit.jupiter.api.Test;

class RecordSetTest {
  private static final DnsRecord[] POOL = Records.printers("_ipp._tcp.a.test", 12);

  private static RecordSet randomSet(Random random) {
    return RecordSet.of(
        Arrays.stream(POOL)
            .filter(record -> random.nextBoolean())
            .map(record -> record.withTtl(1 + random.nextInt(2)))
            .toList());
  }

  @Test
  void aDiffHoldsExactlyWhatTurnsOneSetIntoTheOther() {
    Random random = new Random(1);
    for (int i = 0; i < 500; i++) {
      RecordSet before = randomSet(random);
      RecordSet after = randomSet(random);
      RecordDiff diff = RecordDiff.between(before, after);
      RecordSet applied =
          before.minus(RecordSet.of(diff.removed())).plus(RecordSet.of(diff.added()));
      assertThat(applied).hasToString(after.toString());
      assertThat(diff.removed())
          .allMatch(record -> before.contains(record) && !after.contains(record));
      assertThat(diff.added())
          .allMatch(
              record -> !before.contains(record) || before.find(record).ttl() != record.ttl());
      assertThat(before.intersect(after)).hasToString(before.minus(before.minus(after)).toString());
    }
  }

  @Test
  void aNewTtlIsEqualButNotIdentical() {
    RecordSet retimed = RecordSet.of(POOL[0].withTtl(7));
    assertThat(retimed).isEqualTo(RecordSet.of(POOL[0]));
    assertThat(retimed.isIdenticalTo(RecordSet.of(POOL[0]))).isFalse();
    assertThat(retimed.isIdenticalTo(RecordSet.of(POOL[0].withTtl(7)))).isTrue();
  }
}
