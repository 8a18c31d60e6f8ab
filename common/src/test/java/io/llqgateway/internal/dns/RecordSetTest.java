package io.llqgateway.internal.dns;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.testkit.Records;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.stream.Stream;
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
  void operationsAgreeWithThoseOfAPlainSetWhateverTheSizes() {
    DnsRecord[] pool = Records.printers("_ipp._tcp.a.test", 100);
    Random random = new Random(2);
    for (int i = 0; i < 300; i++) {
      RecordSet left = sample(pool, random, 1);
      RecordSet right = sample(pool, random, 2);
      Set<DnsRecord> inRight = new HashSet<>(right.list());
      List<DnsRecord> onlyLeft =
          left.list().stream().filter(each -> !inRight.contains(each)).toList();
      List<DnsRecord> shared = left.list().stream().filter(inRight::contains).toList();
      List<DnsRecord> union = Stream.concat(onlyLeft.stream(), inRight.stream()).toList();

      assertThat(left.minus(right).list()).isEqualTo(onlyLeft);
      assertThat(left.filter(inRight::contains).list()).isEqualTo(shared);
      assertThat(left.intersect(right).isIdenticalTo(RecordSet.of(shared))).isTrue();
      assertThat(left.plus(right).isIdenticalTo(RecordSet.of(union))).isTrue();
      assertThat(left.equals(right)).isEqualTo(inRight.equals(new HashSet<>(left.list())));
    }
  }

  /** Anything from none of the pool to all of it, as the prefix of a larger set. */
  private static RecordSet sample(DnsRecord[] pool, Random random, int ttl) {
    int oneIn = 1 << random.nextInt(7);
    RecordSet whole =
        RecordSet.of(
            Arrays.stream(pool)
                .filter(record -> random.nextInt(oneIn) == 0)
                .map(record -> record.withTtl(ttl))
                .toList());
    return whole.prefix(random.nextInt(whole.size() + 1));
  }

  @Test
  void aNewTtlIsEqualButNotIdentical() {
    RecordSet retimed = RecordSet.of(POOL[0].withTtl(7));
    assertThat(retimed).isEqualTo(RecordSet.of(POOL[0]));
    assertThat(retimed.isIdenticalTo(RecordSet.of(POOL[0]))).isFalse();
    assertThat(retimed.isIdenticalTo(RecordSet.of(POOL[0].withTtl(7)))).isTrue();
  }
}
