package io.llqgateway.internal.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.testkit.Records;
import org.junit.jupiter.api.Test;

class EvidenceTest {
  private final DnsRecord record =
      Records.ptr("_ipp._tcp.example.test", "a._ipp._tcp.example.test");
  private final SimulationContext world = new SimulationContext(0, new CheckCounts(), null);
  private final Evidence evidence = new Evidence(world);

  @Test
  void endsThirtySecondsAfterTheRecordWasLastWrong() {
    evidence.add(record);
    world.time.advanceMillis(20_000);
    evidence.renew(wrong -> true);
    world.time.advanceMillis(29_999);
    evidence.renew(wrong -> false);
    assertThat(evidence.covers(record)).isTrue();
    world.time.advanceMillis(1);
    assertThat(evidence.covers(record)).isFalse();
    evidence.renew(wrong -> true);
    assertThat(evidence.covers(record)).isFalse();
  }
}
