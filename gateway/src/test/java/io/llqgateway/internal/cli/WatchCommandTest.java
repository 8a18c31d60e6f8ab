package io.llqgateway.internal.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsName;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class WatchCommandTest {
  @ParameterizedTest
  @CsvSource({
    "_IPP._TCP.a.test, PTR",
    "_color._sub._ipp._tcp.a.test, PTR",
    "_services._dns-sd._udp.a.test, PTR",
    "b._dns-sd._udp.a.test, PTR",
    "1.2.0.192.in-addr.arpa, PTR",
    "Café 2\\.0._ipp._tcp.a.test, SRV",
    "_dns-llq._udp.a.test, SRV",
    "print.a.test, A"
  })
  void theDefaultTypeFollowsTheShapeOfTheName(String name, String type) {
    assertThat(WatchCommand.defaultType(DnsName.parse(name))).isEqualTo(type);
  }
}
