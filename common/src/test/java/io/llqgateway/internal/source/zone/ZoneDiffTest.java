package io.llqgateway.internal.source.zone;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.testkit.Records;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Type;

class ZoneDiffTest {
  private static final DnsRecord ONE = ZoneRig.txt("a", "one");
  private static final DnsRecord TWO = ZoneRig.txt("a", "two");
  private static final DnsRecord THREE = ZoneRig.txt("a", "three");

  @Test
  void aRecordThatCameAndWentWithinJoinedVersionsIsNoChange() throws Exception {
    assertThat(changes(soa(3), soa(1), ONE, TWO, soa(3), TWO, THREE, soa(3)))
        .containsExactly("-one", "+three");
  }

  @Test
  void aRecordThatCameWentAndCameAgainIsAdded() throws Exception {
    assertThat(changes(soa(4), soa(1), ONE, soa(4), ONE, ONE, soa(4))).containsExactly("+one");
  }

  @Test
  void separateVersionsKeepTheirOrder() throws Exception {
    assertThat(changes(soa(3), soa(1), ONE, soa(2), TWO, soa(2), TWO, soa(3), ONE, soa(3)))
        .containsExactly("-one", "+two", "-two", "+one");
  }

  private static DnsRecord soa(int serial) {
    return Records.of("z.test", Type.SOA, "ns.z.test. admin.z.test. " + serial + " 1 1 1 1");
  }

  private static List<String> changes(DnsRecord... response) throws ZoneDiff.UnusableException {
    ZoneDiff diff = new ZoneDiff(DnsName.parse("z.test"), 1);
    for (DnsRecord record : response) {
      diff.read(record);
    }
    assertThat(diff.isComplete()).isTrue();
    return diff.records.stream()
        .map(
            record ->
                (record.isRemove() ? "-" : "+") + record.withTtl(0).toDnsjava().rdataToString())
        .toList();
  }
}
