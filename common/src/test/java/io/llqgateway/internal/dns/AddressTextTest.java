package io.llqgateway.internal.dns;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.io.Cidr;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.testkit.Records;
import java.util.HexFormat;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

class AddressTextTest {
  @ParameterizedTest
  @CsvSource({
    "2001:0DB8:0:0:0:0:0:0007, 2001:db8::7",
    "2001:db8:0:1:1:1:1:1, 2001:db8:0:1:1:1:1:1",
    "2001:0:0:1:0:0:0:1, 2001:0:0:1::1",
    "2001:db8:0:0:1:0:0:1, 2001:db8::1:0:0:1",
    "0:0:0:0:0:0:0:0, ::",
    "0:0:0:0:0:0:0:1, ::1",
    "fe80:0:0:0:0:0:0:0, fe80::"
  })
  void ipv6IsPrintedInItsCanonicalFormEverywhere(String written, String canonical) {
    assertThat(Records.of("a.test", Type.AAAA, written).rdataText()).isEqualTo(canonical);
    assertThat(IpEndpoint.of(IpLiterals.parse(written), 53)).hasToString("[" + canonical + "]:53");
    assertThat(Cidr.parse(written)).hasToString(canonical + "/128");
  }

  @ParameterizedTest
  @CsvSource({"00000000000000000000ffffc0000201, ::ffff:192.0.2.1", "c0000201, \\# 4 c0000201"})
  void mappedAndShortDataIsNotMistakenForIpv4(String hex, String text) {
    DnsRecord record =
        new DnsRecord(DnsName.ROOT, Type.AAAA, DClass.IN, 0, HexFormat.of().parseHex(hex));
    assertThat(record.rdataText()).isEqualTo(text);
  }
}
