package io.llqgateway.client;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.testkit.Records;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

class TxtAttributesTest {
  private static TxtAttributes of(String strings) {
    return TxtAttributes.of(List.of(Records.of("a.test", Type.TXT, strings)));
  }

  @Test
  void keysHaveNoCaseAndTheFirstCounts() {
    TxtAttributes txt = of("Path=/a=b PATH=/c flag FLAG=1");
    assertThat(txt.keys()).containsExactly("path", "flag");
    assertThat(txt.text("pATH")).contains("/a=b");
    assertThat(txt.text("flag")).isEmpty();
    assertThat(txt).isEqualTo(of("flag path=/a=b")).isNotEqualTo(of("flag= path=/a=b"));
  }

  @Test
  void aKeyIsAbsentOrHasNoValueOrAnEmptyOrABinaryOne() {
    TxtAttributes txt = of("flag empty= binary=\\255\\000");
    assertThat(txt.has("absent")).isFalse();
    assertThat(txt.has("flag")).isTrue();
    assertThat(txt.bytes("flag")).isEmpty();
    assertThat(txt.text("empty")).contains("");
    assertThat(txt.text("binary")).isEmpty();
    txt.bytes("binary").orElseThrow()[0] = 1;
    assertThat(txt.bytes("binary").orElseThrow()).containsExactly(-1, 0);
    assertThat(txt).hasToString("flag empty=\"\" binary=\"\\255\\000\"");
  }

  @Test
  void malformedStringsAreIgnored() {
    assertThat(of("\"\" =value \\027=1 \\200=1 good=1").keys()).containsExactly("good");
    DnsRecord cut =
        new DnsRecord(DnsName.ROOT, Type.TXT, DClass.IN, 1, new byte[] {1, 'a', 2, 'b'});
    assertThat(TxtAttributes.of(List.of(cut)).keys()).containsExactly("a");
  }
}
