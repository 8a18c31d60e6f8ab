package io.llqgateway.internal.source;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.llqgateway.internal.exchange.DnsServer;
import java.net.InetSocketAddress;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class HostPortTest {
  @ParameterizedTest
  @CsvSource({
    "192.0.2.1, 192.0.2.1:53",
    "NS.Example:54, ns.example:54",
    "::1, [::1]:53",
    "[::1], [::1]:53",
    "[2001:DB8::1]:65535, [2001:db8::1]:65535",
    "0.0.0.0:0, 0.0.0.0:0",
    "FE80::53%Lan, [fe80::53%Lan]:53",
    "[fe80::1%25eth0.7]:54, [fe80::1%eth0.7]:54",
    "[fe80::1%25]:54, [fe80::1%25]:54",
    "[fe80::1%252], [fe80::1%2]:53",
    "fe80::1%252, [fe80::1%25252]:53"
  })
  void readsNamesAndLiteralsWithOrWithoutAPort(String text, String expected) {
    assertThat(HostPort.parse(text, 53)).hasToString(expected);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "",
        "5352",
        "a:65536",
        "a:",
        "a:b",
        "192.0.2.256",
        "1.2.3",
        "[::1",
        "a..b",
        "a b:53",
        "fe80::1%",
        "192.0.2.1%lan",
        "name%lan",
        "fe80::1%lan:53"
      })
  void refusesAnythingElseAndQuotesIt(String text) {
    assertThatThrownBy(() -> HostPort.parse(text, 53))
        .isInstanceOf(IllegalArgumentException.class)
        .hasMessageStartingWith("'" + text + "' ");
  }

  @Test
  void theSameAddressOnTwoLinksIsTwoServers() {
    DnsServer lan = DnsServer.plain(HostPort.parse("fe80::1%lan", 53).literal());
    assertThat(lan)
        .isEqualTo(DnsServer.plain(HostPort.parse("[fe80::1%25lan]", 53).literal()))
        .isNotEqualTo(DnsServer.plain(HostPort.parse("fe80::1%wan", 53).literal()));
  }

  @Test
  void onlyALiteralGivesASocketAddress() {
    assertThat(HostPort.parse("192.0.2.1:54", 53).literal())
        .isEqualTo(new InetSocketAddress("192.0.2.1", 54));
    assertThat(HostPort.parse("ns.example", 53).literal()).isNull();
  }
}
