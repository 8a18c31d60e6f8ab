package io.llqgateway.internal.dns;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class WrittenSuffixesTest {
  private static byte[] name(int number) {
    return DnsName.parse("host" + number + ".test").wire();
  }

  @Test
  void truncatingForgetsExactlyTheLaterOnes() {
    WrittenSuffixes suffixes = new WrittenSuffixes();
    for (int i = 0; i < 300; i++) {
      assertThat(suffixes.findOrAdd(name(i), 0, i)).isEqualTo(WrittenSuffixes.NONE);
    }

    suffixes.truncate(40);

    for (int i = 0; i < 300; i++) {
      assertThat(suffixes.findOrAdd(name(i), 0, WrittenSuffixes.NONE))
          .isEqualTo(i < 40 ? i : WrittenSuffixes.NONE);
    }
  }
}
