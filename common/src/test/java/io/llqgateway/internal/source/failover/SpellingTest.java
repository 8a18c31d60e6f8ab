package io.llqgateway.internal.source.failover;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.testkit.Records;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Type;

class SpellingTest {
  private static final DnsRecord LOWER =
      Records.of("_ipp._tcp.test", Type.PTR, "a._ipp._tcp.test.");
  private static final DnsRecord UPPER =
      Records.of("_ipp._tcp.test", Type.PTR, "A._ipp._tcp.test.");

  private static RecordSet set(DnsRecord... records) {
    return RecordSet.of(List.of(records));
  }

  @Test
  void aServerThatIsHalfwayThroughAPublishedRenameAddsNothing() {
    assertThat(Spelling.keep(set(UPPER), set(LOWER), set(LOWER, UPPER))).isEqualTo(set(UPPER));
    assertThat(Spelling.keep(set(UPPER), null, set(LOWER, UPPER))).isEqualTo(set(UPPER));
  }

  @Test
  void halfOfANewRenameIsAnAdd() {
    assertThat(Spelling.keep(set(LOWER), set(LOWER), set(LOWER, UPPER)))
        .isEqualTo(set(LOWER, UPPER));
  }
}
