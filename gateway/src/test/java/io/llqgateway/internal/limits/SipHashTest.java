package io.llqgateway.internal.limits;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class SipHashTest {
  private final SipHash hash = new SipHash(0x0706050403020100L, 0x0f0e0d0c0b0a0908L);

  /**
   * The vectors of the reference implementation, for the messages 00 01 02 … of 0, 8 and 16 bytes.
   */
  @Test
  void matchesTheReferenceVectors() {
    assertThat(hash.start().finish()).isEqualTo(0x726fdb47dd0e0e31L);
    assertThat(hash.start().add(0x0706050403020100L).finish()).isEqualTo(0x93f5f5799a932462L);
    assertThat(hash.start().add(0x0706050403020100L).add(0x0f0e0d0c0b0a0908L).finish())
        .isEqualTo(0x3f2acc7f57c29bdbL);
  }
}
