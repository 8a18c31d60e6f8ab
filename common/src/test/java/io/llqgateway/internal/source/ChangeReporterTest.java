package io.llqgateway.internal.source;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.testkit.RecordingListener;
import io.llqgateway.internal.testkit.Records;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Type;

class ChangeReporterTest {
  private static final DnsRecord ONE = Records.of("a.test", Type.A, "192.0.2.1");

  private final RecordingListener listener = new RecordingListener();
  private final ChangeReporter reporter = new ChangeReporter(listener);

  @Test
  void aNewTtlIsAChangeAndTheSameAnswersAreNot() {
    reporter.report(RecordSet.of(ONE));
    reporter.report(RecordSet.of(ONE));
    reporter.report(RecordSet.of(ONE.withTtl(7)));
    assertThat(listener.events()).containsExactly("=1", "-+1");
  }

  @Test
  void anOutageIsReportedAgainOnlyWithANewReasonAndAnyAnswersEndIt() {
    reporter.report(RecordSet.of(ONE));
    for (String reason : List.of("silence", "silence", "SERVFAIL")) {
      reporter.lose(new SourceOutage(SourceOutage.Kind.UNREACHABLE, reason));
    }
    reporter.report(RecordSet.of(ONE));
    assertThat(listener.events()).containsExactly("=1", "UNREACHABLE", "UNREACHABLE", "=1");
  }

  @Test
  void nothingIsReportedAfterClosing() {
    reporter.close();
    reporter.report(RecordSet.of(ONE));
    reporter.lose(new SourceOutage(SourceOutage.Kind.FULL, "full"));
    assertThat(listener.events()).isEmpty();
  }
}
