package io.llqgateway.internal.io;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class CidrTest {
  @ParameterizedTest
  @ValueSource(strings = {"fe80::%Lan/64", "fe80::/64%Lan", "[fe80::%25Lan]/64"})
  void aLinkLocalRangeMayNameItsInterfaceWhereThatIsChecked(String text) {
    assertThat(Cidr.parseScoped(text)).hasToString("fe80::%Lan/64");
    assertThatThrownBy(() -> Cidr.parse(text)).hasMessageContaining("names an interface");
  }

  @ParameterizedTest
  @ValueSource(strings = {"2001:db8::%lan/64", "fe80::%lan/0", "10.0.0.0%lan/8", "fe80::%/64"})
  void noOtherRangeMayNameAnInterface(String text) {
    assertThatThrownBy(() -> Cidr.parseScoped(text))
        .hasMessageContaining("is not an address range");
  }

  @ParameterizedTest
  @CsvSource({
    "172.16.0.0/12, 172.31.255.255, 172.32.0.0",
    "192.0.2.77/24, 192.0.2.1, 192.0.3.1",
    "192.0.2.1, 192.0.2.1, 192.0.2.0",
    "0.0.0.0/0, 255.255.255.255, ::1",
    "::/0, 2001:db8::1, 192.0.2.1",
    "fe80::/10, febf::1, fec0::1",
    "2001:db8::/64, 2001:db8::ffff:0:0:0, 2001:db8:0:1::",
    "2001:db8::/65, 2001:db8::7fff:0:0:0, 2001:db8::8000:0:0:0",
    "[::1], ::1, ::",
    "::ffff:192.0.2.0/120, 192.0.2.255, 192.0.3.0"
  })
  void holdsItsLastAddressAndNotTheNeighbour(String range, String inside, String outside) {
    Cidr cidr = Cidr.parse(range);
    assertThat(cidr.contains(IpEndpoint.of(IpLiterals.parse(inside), 1))).isTrue();
    assertThat(cidr.contains(IpEndpoint.of(IpLiterals.parse(outside), 1))).isFalse();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "",
        "10/8",
        "10.0.0.0/33",
        "::/129",
        "10.0.0.0/",
        "10.0.0.0/-1",
        "a.test/8",
        "::ffff:10.0.0.0/8"
      })
  void refusesWhatIsNoRange(String text) {
    assertThatThrownBy(() -> Cidr.parse(text))
        .isInstanceOf(IllegalArgumentException.class)
        .hasMessageContaining("is not an address range");
  }
}
