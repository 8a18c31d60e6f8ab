package io.llqgateway.internal.dns;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class NameHashTest {
  @Test
  void onlyTheCaseOfAsciiLettersIsIgnoredAtEveryPosition() {
    for (int at = 0; at < 11; at++) {
      int otherOctetsAlike = 0;
      for (int octet = 0; octet < 256; octet++) {
        byte[] one = new byte[11];
        byte[] other = new byte[11];
        one[at] = (byte) octet;
        other[at] = (byte) (octet ^ 0x20);
        if (octet < 128 && Character.isLetter(octet)) {
          assertThat(NameHash.ignoringCase(one)).isEqualTo(NameHash.ignoringCase(other));
        } else if (NameHash.ignoringCase(one) == NameHash.ignoringCase(other)) {
          otherOctetsAlike++;
        }
      }
      assertThat(otherOctetsAlike).isZero();
    }
  }
}
