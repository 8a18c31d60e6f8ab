package io.llqgateway.internal.cli.bench;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.LlqOption;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.source.HostPort;
import io.llqgateway.internal.source.ServerUrl;
import io.llqgateway.internal.source.kinds.SourceKinds;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.HdrHistogram.Histogram;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The load must notice a server's faults. Here the origin plays the server. */
class LoadGeneratorTest {
  private static final DnsName ZONE = DnsName.parse("bench.test");
  private static final Duration TIMEOUT = Duration.ofSeconds(30);

  private final Histogram latencies = new Histogram(1);
  private BenchOrigin origin;
  private ServerUrl url;

  private void serveAt(String host) throws IOException {
    origin = BenchOrigin.start(new InetSocketAddress(IpLiterals.parse(host), 0), ZONE);
    url = SourceKinds.parseUrl("llq://" + new HostPort(host, origin.port()));
  }

  @AfterEach
  void stop() {
    origin.close();
  }

  /** Over IPv4 the clients share sockets, and over IPv6 each has its own. */
  @ParameterizedTest
  @ValueSource(strings = {"127.0.0.1", "::1"})
  void aChangeReachesTheClientsOfItsQuestion(String host) throws IOException {
    serveAt(host);
    try (LoadGenerator load =
        new LoadGenerator(url, Workload.fresh(ZONE, 4), 202, origin, TIMEOUT)) {
      load.growTo(202);

      assertThat(load.change(1, latencies).arrived()).isEqualTo(51);
      assertThat(load.change(2, latencies).arrived()).isEqualTo(50);
      assertThat(latencies.getTotalCount()).isEqualTo(101);
      assertThat(load.duplicates()).isZero();
    }
  }

  @Test
  void aChangeThatIsNeverSentIsMissedAndEndsTheRun() throws IOException {
    serveAt("127.0.0.1");
    Bench bench =
        new Bench(
            url, Workload.fresh(ZONE, 1), 5, 0, 100, Duration.ZERO, Duration.ofSeconds(3), null);

    BenchReport report =
        bench.run((question, version) -> System.nanoTime(), new PrintWriter(new StringWriter()));

    assertThat(report.missed()).isEqualTo(5);
  }

  @Test
  void overlappingChangesAreEachTimedAndNewClientsGetWhatTheyMissed() throws IOException {
    serveAt("127.0.0.1");
    try (LoadGenerator load = new LoadGenerator(url, Workload.fresh(ZONE, 4), 8, origin, TIMEOUT)) {
      load.growTo(8);

      load.changeSteadily(new int[] {0, 1, 0}, Duration.ZERO, latencies);
      load.dropClients();
      load.startChange(2);
      load.growTo(8);
      load.awaitAllRight();

      assertThat(latencies.getTotalCount()).isEqualTo(6);
      assertThat(load.wrongRecords()).isZero();
    }
  }

  @Test
  void aRefusalIsNamed() throws IOException {
    serveAt("127.0.0.1");
    try (LoadGenerator load =
        new LoadGenerator(
            url, Workload.fresh(DnsName.parse("other.test"), 1), 1, origin, TIMEOUT)) {
      assertThatThrownBy(() -> load.growTo(1)).hasMessageContaining("REFUSED");
    }
  }

  @Test
  void aResentEventIsAcknowledgedAgainAndCounted() throws Exception {
    serveAt("127.0.0.1");
    Workload workload = Workload.fresh(ZONE, 1);
    Question question = workload.question(0);
    Edns edns = Edns.of(0, List.of(LlqOption.of(LlqOption.EVENT, 0, 0).toEdnsOption()));
    byte[] event =
        DnsMessage.of(9, Header.QR, question, edns)
            .withAnswers(List.of(Workload.record(question, 1)))
            .toBytes();
    List<byte[]> sent = new ArrayList<>();
    ClientDatagrams repeating =
        new ClientDatagrams() {
          @Override
          public void send(int client, byte[] message) {
            sent.add(message.clone());
          }

          @Override
          public boolean poll(Receiver receiver) throws IOException {
            receiver.received(0, event, event.length);
            return true;
          }

          @Override
          public long overflows() {
            return 0;
          }

          @Override
          public void close() {}
        };
    DeliveryTally tally = new DeliveryTally(1, 1);
    try (LlqClients clients = new LlqClients(repeating, workload, 1, tally)) {
      clients.poll();
      clients.poll();
    }

    assertThat(tally.duplicates()).isEqualTo(1);
    assertThat(sent).hasSize(2);
    assertThat(DnsMessage.parse(sent.get(1)).id()).isEqualTo(9);
  }
}
